// The steps of a cell that picks: calibration by touching marks, the parts, and their bins.

import type { Box } from "../live/camera";
import { setText } from "../live/dom";
import { element } from "../look";
import { addJogPad, heldOrder } from "./jog";
import { Form, type Panel, type Step, act, button, choice, labelled, line, resultsOf, showAnswer, textInput } from "./panel";
import type { Cell, News } from "./protocol";
import { markerStep } from "./sight_steps";

const MIN_TOUCHES = { belt: 5, table: 9 };
const setRegion = (box: Box): void => void act("set", { keys: { "target.region": box } });
const onTable = ({ layout }: Cell): boolean => layout.belt?.length !== null;

function addTouches(panel: Panel, cell: Cell): void {
  const how = onTable(cell)
    ? "With the table empty and the robot clear of it, press Look. Then, twelve times, and at least nine: lay one mark, press Look, touch it with the cup, and move the robot clear."
    : "Lay about 16 flat marks in a zigzag, 35 mm apart, upstream of the camera. Run the belt until the first ones are within reach, and stop it. Lower the cup, and jog it onto each in turn, the leading one first: six will do, and eight are better. From the third on, a button takes the cup near the mark, and you correct it by eye. The belt may run between touches, if some mark stays in view.";
  panel.section("3. Touch marks", how);
  const begin = panel.action("Watch for marks", () => act("marks"), "strong");
  const count = element("small", "");
  const touch = panel.action("", () => act("touch"), "strong");
  const undo = panel.action("Undo", () => act("untouch"), "", (news) => Boolean(news.touch?.touches));
  const fit = panel.action("Finish the calibration", () => act("fit"), "strong", (news) => (news.touch?.touches ?? 0) >= MIN_TOUCHES[onTable(cell) ? "table" : "belt"]);
  const look = onTable(cell) ? [panel.action("Look", () => act("look"))] : [];
  const next = heldOrder("Hold to go near the next mark", "next-mark");
  const touching = element("div", "");
  panel.add(line(begin, count), touching, panel.findings("calibration"));
  addJogPad(panel, cell, touching);
  touching.append(line(...look, next, touch, undo, fit));
  panel.watch((news) => {
    touching.hidden = !news.touch;
    next.hidden = !news.touch?.knowsNext;
    setText(begin, news.touch ? "Begin again" : "Watch for marks");
    begin.classList.toggle("strong", !news.touch);
    setText(count, news.touch ? `${String(news.touch.marks)} marks seen, ${String(news.touch.inView)} in view, ${String(news.touch.touches)} touched` : "");
    setText(touch, `The cup is on mark ${String((news.touch?.touches ?? 0) + 1)}`);
  });
}

const touchStep: Step = {
  name: "Calibration",
  command: (_, file) => `parvis calibrate belt ${file} -o ${file} --force`,
  needs: () => ["calibration", "delay"],
  moves: true,
  pictures: "marked",
  build(panel, cell) {
    const surface = onTable(cell) ? "table" : "belt";
    panel.section(`1. The ${surface}`, `Drag a box about the ${surface} in the picture, and measure these with a ruler.`);
    panel.onBox = setRegion;
    panel.add(panel.findings(() => (cell.values["target.region"] ? [{ level: "ok", text: "the region is drawn" }] : [])));
    const form = new Form(cell.values);
    form.numbers(`Lens above the ${surface}, mm`, `cameras.${cell.cameras[0] ?? ""}.height_mm`);
    if (!onTable(cell)) form.numbers("Belt's width, mm", "task.belt.width_mm");
    form.numbers("Parts' height, mm", "task.part_height_mm");
    form.numbers("Cup's tip, mm", "task.cup_mm", "x, y, z from the platform's centre; z is up");
    panel.add(form.savingItself());
    panel.section("2. The camera's delay", "Put an LED that is on the gripper's output into the picture. It will blink for 10 s.");
    panel.consent(cell);
    panel.add(line(panel.action("Measure the delay", () => act("delay"), "strong", ({ touch }) => !touch?.touches)), panel.findings("delay"));
    addTouches(panel, cell);
  },
};

let className = "";

const partsStep: Step = {
  name: "Parts",
  command: () => "parvis track SOURCE --parts --region X,Y,W,H --teach NAME=X,Y@FRAME",
  needs: () => ["parts"],
  moves: true,
  pictures: "marked",
  build(panel, cell) {
    const how = "Take the marks away, and lay a part in the middle of the picture. Name its class, and click it.";
    panel.section("Teach each class", `${how} Click it again wherever it shows as unknown. A drag draws the region anew.`);
    const name = textInput(className);
    name.addEventListener("input", () => (className = name.value.trim()));
    panel.onBox = setRegion;
    panel.onClick = (click) => {
      if (className) void act("teach", { ...click, name: className });
      else showAnswer(false, "name the class first");
    };
    panel.add(element("div", "form halves", labelled("Class", name, "Letters, digits, - and _")), panel.findings("parts"));
    if (!cell.values["target.model"]) {
      panel.add(line(...cell.classes.map((each) => panel.action(`Forget ${each}`, () => act("unteach", { name: each }), "small"))));
    }
    panel.section("Or use a trained model");
    const file = textInput(String(cell.values["target.model"] ?? ""));
    panel.add(element("div", "form halves", labelled("YOLO model", file, "An .onnx file on the robot's computer")));
    panel.add(line(panel.action("Use this model", () => act("model", { file: file.value }))));
  },
};

// As they were last entered, since the trays of one cell are often alike.
const place = { kind: "", grid: "", pitch: "", angle: "", whenFull: "pass" };

function binName({ layout }: Cell, kind: string): string {
  return layout.bins.find((bin) => bin.kind === kind)?.name ?? kind.replace(/[^\w-]/g, "_");
}

async function teachPlace(cell: Cell, kind: string, last: boolean): Promise<void> {
  const [grid, pitch, angle] = [place.grid, place.pitch, place.angle].map((text) => text.split(/[,;×x\s]+/).filter(Boolean).map(Number));
  const sound = [grid, pitch].every((pair) => pair?.length === 0 || pair?.length === 2) && [grid, pitch, angle].flat().every(Number.isFinite);
  if (!sound) {
    showAnswer(false, "give the pockets and their pitch as two numbers each, such as 2, 3");
    return;
  }
  // Until its last pocket is taught, a tray without a pitch is its first pocket alone.
  const awaitsLast = Boolean(grid?.length) && !pitch?.length && !last;
  const tray = grid?.length ? { grid: awaitsLast ? [1, 1] : grid, whenFull: place.whenFull, ...(pitch?.length ? { pitch } : {}) } : {};
  const done = await act("bin", { name: binName(cell, kind), kind, last, angle: angle?.[0], ...tray });
  if (done && awaitsLast) showAnswer(true, "now jog to the pocket diagonally opposite");
}

const placesStep: Step = {
  name: "Places",
  command: (_, file) => `parvis jog ${file}, and task.bins.NAME.position_mm`,
  needs: (cell) => (cell.classes.length && !cell.values["target.model"] ? cell.classes.map((kind) => `bin ${binName(cell, kind)}`) : ["bin"]),
  moves: true,
  build(panel, cell) {
    const kinds = cell.classes.length ? cell.classes : cell.simulated || !cell.values["target.parts"] ? cell.layout.bins.map(({ kind }) => kind) : [];
    panel.section("Where does each class go?", "Jog the cup to where it is to let go: over a bin, or onto a part in a tray's first pocket. The calibration has already taught the belt.");
    if (kinds.length === 0) {
      panel.add(panel.findings(() => [{ level: "problem", text: "first teach a class, in the step Parts" }]));
      return;
    }
    const kind = choice(kinds.map((each) => [each, each]), place.kind);
    const whenFull = choice([["pass", "Skip parts"], ["restart", "Start again"]], place.whenFull);
    const fields = { kind, whenFull, grid: textInput(place.grid), pitch: textInput(place.pitch), angle: textInput(place.angle) };
    for (const [key, field] of Object.entries(fields)) field.addEventListener("input", () => Object.assign(place, { [key]: field.value }));
    const ofTray = [labelled("Pitch in x, y, mm", fields.pitch, "Or teach the last pocket"), labelled("When it is full", whenFull)];
    const angle = cell.axes.includes("phi") ? [labelled("Parts' angle, °", fields.angle, "From +x; empty for any")] : [];
    panel.add(element("div", "form", labelled("Class", kind), labelled("Pockets in x, y", fields.grid, "Empty for a bin"), ...ofTray, ...angle));
    panel.consent(cell);
    addJogPad(panel, cell, panel.root, "; a bin beyond here is out of reach, so move it nearer");
    const first = panel.action("", () => teachPlace(cell, kind.value, false), "strong");
    const last = button("The cup is on the last pocket", () => teachPlace(cell, kind.value, true));
    panel.watch((news: News) => {
      for (const field of ofTray) field.hidden = !place.grid;
      setText(first, place.grid ? "The cup is on the first pocket" : "The cup is over the bin");
      last.hidden = !place.grid || resultsOf(news, `bin ${binName(cell, kind.value)}`).length === 0;
    });
    panel.add(line(first, last), panel.findings("bin"));
  },
};

export function pickSteps(cell: Cell | null): Step[] {
  return [cell?.values["calibration.method"] === "mark" ? markerStep : touchStep, partsStep, placesStep];
}
