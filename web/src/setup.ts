// The script of the set-up page: it shows one step, and asks the program for news.

import { CameraView, type Box } from "./live/camera";
import { type Tone, onStop, part, pause, sayState, sentence, setText } from "./live/dom";
import { type Shot, getJson, getNews, order } from "./live/link";
import type { Layout } from "./live/protocol";
import { Scene } from "./live/scene";
import { element } from "./look";
import { jogStep } from "./setup/jog";
import { motorsStep } from "./setup/motors_step";
import { Panel, type Step, act, resultsOf, showAnswer } from "./setup/panel";
import { pickSteps } from "./setup/pick_steps";
import type { Cell, Devices, News, Values } from "./setup/protocol";
import { buildRobot, robotStep } from "./setup/robot_step";
import { runStep } from "./setup/run_step";
import { camerasStep, markerStep, targetStep } from "./setup/sight_steps";
import { WorldCard } from "./setup/world";
import "./style.css";
import "./live/style.css";
import "./setup/style.css";

const PERIOD_MS = 70;
const RETRY_MS = 500;
const JOBS: Record<string, string | undefined> = {
  jog: "Jogging",
  drive: "Connecting",
  power: "Switching on",
  direction: "Moving one joint",
  calibration: "Calibrating",
  delay: "Measuring the delays",
  trial: "Running slowly",
  run: "Running",
};

function stepsOf(cell: Cell | null): Step[] {
  return [robotStep, motorsStep, jogStep, camerasStep, ...(cell?.picks === false ? [markerStep, targetStep] : pickSteps(cell)), runStep];
}

function stateOf(news: News, cell: Cell | null): [string, string, Tone] {
  if (news.stopped) return ["Stopped", sentence(news.stopped), "bad"];
  const limit = news.robot?.known && news.robot.guard === "limiting" ? news.robot.reason : "";
  if (news.job) return [JOBS[news.job.split(" ")[0] ?? ""] ?? "Working", sentence(news.job === "jog" || news.stage.startsWith("Running") ? limit : news.stage), "warning"];
  if (news.on) return ["Holding still", "It moves only when you tell it to.", "good"];
  return ["At rest", cell ? "Each step is saved as you do it." : "Begin with the robot.", "neutral"];
}

// In a new file for a real robot, the belt and the bins are only a preset's until they are taught.
function layoutFor({ layout, simulated }: Cell, news: News, step: Step): Layout {
  const untaught = !simulated && "fresh" in news.results && resultsOf(news, "bin").length === 0;
  return { ...layout, ...(untaught ? { belt: null, bins: [] } : {}), ...(step === robotStep ? {} : { reach: [] }) };
}

class Page {
  private cell: Cell | null = null;
  private revision = 0;
  private step = robotStep;
  private panel: Panel | null = null;
  private cameras: CameraView[] = [];
  private scene: Scene | null = null;
  private news: News | null = null;
  private after = 0;
  private readonly world = new WorldCard();

  constructor(
    private readonly devices: Devices,
    private readonly presets: Record<string, Values>,
  ) {
    addEventListener("hashchange", () => {
      showAnswer(true, "");
      this.build();
      scrollTo(0, 0);
    });
    part("next").addEventListener("click", () => (location.hash = this.next()?.name.toLowerCase() ?? ""));
  }

  query(): string {
    const pictures = this.step.pictures && !document.hidden ? `after=${String(this.after)}` : "";
    return `${pictures}&moving=${this.step.moves ? "1" : "0"}`;
  }

  async show(news: News, shots: Shot[]): Promise<void> {
    this.news = news;
    if (news.revision !== this.revision) await this.load(news.revision);
    if (!this.panel) this.build();
    sayState(...stateOf(news, this.cell));
    part("clear").hidden = !news.stopped;
    Object.assign(part("progress"), { hidden: !news.job || !news.stage || news.job === "run", value: news.done });
    this.showSteps(news);
    this.panel?.show(news);
    this.world.show(news, stepsOf(this.cell).indexOf(this.step) > stepsOf(this.cell).indexOf(camerasStep));
    if (news.robot) this.scene?.show({ robots: [news.robot], ball: null, objects: [] });
    this.cameras.forEach((camera, i) => {
      const findings = news.cameras[i] ?? [];
      camera.remark = findings.map(({ text }) => sentence(text)).join(" ");
      camera.showAlive(findings[0]?.level !== "problem");
    });
    for (const shot of shots) {
      this.after = Math.max(this.after, shot.picture.t);
      const { pictures } = this.step;
      shot.picture.found = shot.picture.found.filter(({ role }) => pictures === "marked" || pictures === role);
      await this.cameras[shot.picture.camera]?.show(shot, false);
    }
  }

  private async load(revision: number): Promise<void> {
    const cell = await getJson<Cell>("cell");
    if (String(cell.cameras) !== String(this.cell?.cameras)) {
      for (const { root } of this.cameras) root.remove();
      this.cameras = cell.cameras.map((name) => new CameraView(name, null));
      part("robot").before(...this.cameras.map(({ root }) => root));
    }
    this.cell = cell;
    this.revision = revision;
    this.scene ??= Scene.open(part("scene"), cell);
    if (!this.scene) setText(part("scene"), "The 3D view needs WebGL 2, which this browser lacks.");
    this.build();
  }

  private next(): Step | undefined {
    const steps = stepsOf(this.cell);
    return steps[steps.indexOf(this.step) + 1];
  }

  private readonly build = (): void => {
    const { cell } = this;
    const steps = stepsOf(cell);
    const step = (this.step = (cell && steps.find(({ name }) => `#${name.toLowerCase()}` === location.hash)) ?? robotStep);
    this.panel?.ending.abort();
    const panel = (this.panel = new Panel(this.devices, this.presets, this.build));
    if (cell) step.build(panel, cell);
    else buildRobot(panel, null);
    if (this.news) panel.show(this.news);
    part("panel").replaceChildren(panel.root);

    const file = this.news?.file ?? "";
    setText(part("cell"), file);
    setText(part("about"), cell ? `${cell.simulated ? "simulated" : "real"} robot · ${cell.picks ? "picking" : "following"}` : "not yet written");
    setText(part("command"), `By commands: ${step.command(cell, file)}`);
    Object.assign(part("next"), { hidden: !cell || !this.next(), textContent: `Next: ${this.next()?.name ?? ""}` });
    const links = steps.map(({ name }) => Object.assign(element("a", "", name), cell ? { href: `#${name.toLowerCase()}` } : {}));
    part("steps").replaceChildren(...links);
    for (const camera of this.cameras) {
      const region = step.pictures === "marked" ? ((cell?.values["target.region"] as Box | undefined) ?? null) : null;
      Object.assign(camera, { onClick: panel.onClick, onBox: panel.onBox, region });
      camera.root.hidden = !step.pictures;
    }
    part("robot").hidden = !cell || (step.pictures !== undefined && step !== runStep);
    part("work").classList.toggle("running", step === runStep);
    setText(part("legend"), step === robotStep ? "The rings are its reach, and the box is where it works." : "");
    if (cell && this.news) this.scene?.lay({ ...cell, numbered: true, layout: layoutFor(cell, this.news, step) });
    if (this.news) this.showSteps(this.news);
  };

  private showSteps(news: News): void {
    stepsOf(this.cell).forEach((step, i) => {
      const results = this.cell ? step.needs(this.cell).map((name) => resultsOf(news, name)) : [[]];
      const failed = results.flat().some(({ level, text }) => level === "problem" && !text.endsWith("?"));
      const done = results.every((findings) => findings.length > 0 && findings.every(({ level }) => level !== "problem"));
      const link = part("steps").children[i];
      if (!link) return;
      link.className = failed ? "bad" : done ? "good" : "";
      link.ariaCurrent = step === this.step ? "step" : null;
      if (step === this.step) part("next").classList.toggle("strong", done);
    });
  }
}

async function main(): Promise<void> {
  // Pressed, and not yet seen to have worked.
  const stop = { pending: false };
  onStop(() => {
    stop.pending = true;
    void order("stop");
  });
  part("clear").addEventListener("click", () => void act("clear"));
  let page: Page | null = null;
  for (;;) {
    const period = pause(document.hidden ? RETRY_MS : PERIOD_MS);
    try {
      page ??= new Page(await getJson("devices"), await getJson("presets"));
      const [news, shots] = await getNews<News>(page.query());
      stop.pending &&= !news.stopped;
      if (stop.pending) void order("stop");
      document.body.classList.remove("offline");
      await page.show(news, shots).catch(reportError);
    } catch {
      document.body.classList.add("offline");
      sayState("Not connected", "The program has ended, or does not answer. This page cannot stop the robot.", "bad");
      await pause(RETRY_MS);
    }
    await period;
  }
}

void main();
