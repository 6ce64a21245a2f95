// The script of the live page: it asks the program for news, and hands them to each part.
import { CameraView } from "./live/camera";
import { Controls } from "./live/controls";
import { part, pause, setText } from "./live/dom";
import { Job } from "./live/job";
import { type Shot, getJson, getNews } from "./live/link";
import { Plots } from "./live/plots";
import type { News, Setup } from "./live/protocol";
import { Scene } from "./live/scene";
import { Status } from "./live/status";
import { Steering } from "./live/steering";
import "./style.css";
import "./live/style.css";

const PERIOD_MS = 40;
const RETRY_MS = 500;
// A program that answers while its loop stands still is as good as gone.
const STALE_MS = 1500;

function describeTools(setup: Setup, news: News): string {
  const places = news.robots.flatMap(({ tool, jointsDeg }, i) => {
    const millimetres = tool?.map((x) => String(Math.round(x * 1000) || 0)).join(", ");
    const name = setup.robots[i]?.name ?? "";
    const joints = jointsDeg.map((angle) => `${angle.toFixed(1)}°`).join(" ");
    return millimetres ? [`${name || "Tool"} at (${millimetres}) mm, joints ${joints}`] : [];
  });
  return places.join(" · ");
}

class Page {
  readonly controls: Controls;
  private readonly cameras: CameraView[];
  private readonly scene: Scene | null;
  private readonly plots: Plots;
  private readonly job: Job;
  private readonly steering: Steering | null;

  constructor(readonly setup: Setup) {
    document.title = `${setup.cell} · Parvis live`;
    setText(part("cell"), setup.cell);
    setText(part("about"), `${setup.drive === "sim" ? "simulated" : `real ${setup.drive}`} robot · task ${setup.task}`);
    this.controls = new Controls(setup);
    this.cameras = setup.cameras.map((name) => new CameraView(name, setup.saveTo === null ? null : this.controls.pick));
    part("robot").before(...this.cameras.map(({ root }) => root));
    this.scene = Scene.open(part("scene"), setup);
    if (!this.scene) setText(part("scene"), "The 3D view needs WebGL 2, which this browser lacks.");
    for (const camera of this.cameras) camera.kinds = setup.layout.bins.map(({ kind }) => kind);
    part("back").hidden = !setup.inSetup;
    this.job = new Job(setup.layout);
    this.plots = new Plots(setup);
    this.steering = setup.skeleton && new Steering(setup.skeleton === "browser");
  }

  async show(news: News, shots: Shot[], masked: boolean): Promise<void> {
    this.controls.show(news);
    this.steering?.show(news);
    this.scene?.show(news);
    setText(part("tools"), describeTools(this.setup, news));
    this.job.show(news);
    this.plots.show(news);
    for (const shot of shots) await this.cameras[shot.picture.camera]?.show(shot, masked);
    news.camerasAlive.forEach((alive, i) => this.cameras[i]?.showAlive(alive));
  }
}

// A run's own program ends with it, so the page keeps the report, to be saved.
async function linkReport({ inSetup }: Setup): Promise<void> {
  const link = part("report", HTMLAnchorElement);
  link.href = inSetup ? "report" : URL.createObjectURL(await (await fetch("report")).blob());
  if (!inSetup) link.download = "report.html";
  link.hidden = false;
}

async function main(): Promise<void> {
  const status = new Status();
  let page: Page | null = null;
  let over = false;
  let latest = { t: -1, at: performance.now() };
  for (;;) {
    const period = pause(document.hidden ? RETRY_MS : PERIOD_MS);
    try {
      page ??= new Page(await getJson<Setup>("setup"));
      const masked = page.controls.wantsMask;
      const [news, shots] = await getNews<News>(`after=${String(latest.t)}${masked ? "&mask=1" : ""}`);
      if (news.t > latest.t) latest = { t: news.t, at: performance.now() };
      if (performance.now() > latest.at + STALE_MS && !news.over) status.showLost();
      else status.show(page.setup, news);
      await page.show(news, shots, masked);
      over = news.over;
      if (!news.report) {
        await period;
        continue;
      }
      await linkReport(page.setup);
      break;
    } catch {
      if (over) break;
      status.showLost();
      await pause(RETRY_MS);
    }
  }
  document.body.classList.add("over");
}

void main();
