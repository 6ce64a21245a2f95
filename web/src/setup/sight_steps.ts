// The cameras; and for following, the calibration by a marker and the target.

import { swatch } from "../live/dom";
import { element } from "../look";
import { Form, type Panel, type Step, act, line } from "./panel";
import type { Cell, Keys } from "./protocol";

function addCamera(panel: Panel, cell: Cell, name: string, index: number): Form {
  const table = `cameras.${name}`;
  const form = new Form(cell.values);
  if (cell.simulated) return form;
  panel.section(`Camera ${name}`);
  form.address("Source", `${table}.source`, panel.devices.cameras);
  form.numbers("Size, pixels", `${table}.size_px`, "Such as 640, 480");
  form.numbers("Frames a second", `${table}.rate_hz`);
  form.numbers("Exposure, ms", `${table}.exposure_ms`, "Short, against blur");
  form.choice("Format", `${table}.format`, [["", "Its own"], ["MJPG", "MJPG"], ["YUYV", "YUYV"]]);
  const remove = panel.action("Remove", () => act("set", { keys: { [table]: null } }));
  panel.add(form.root, line(panel.action("Apply", () => form.save()), ...(index > 0 ? [remove] : [])));
  panel.add(panel.findings(({ cameras }) => cameras[index]?.filter(({ level }) => level !== "ok") ?? []));
  return form;
}

export const camerasStep: Step = {
  name: "Cameras",
  command: (_, file) => `parvis devices; check ${file}`,
  needs: () => ["cameras"],
  moves: true,
  pictures: "plain",
  build(panel, cell) {
    const aim = cell.picks
      ? "Fix the camera over the belt, upstream of the robot and looking straight down."
      : "Each camera must see the whole work box. One will do; a second, from another side, measures depth much better.";
    panel.section("Aim and focus", aim);
    const forms = cell.cameras.map((name, index) => addCamera(panel, cell, name, index));
    const used = cell.cameras.map((name) => cell.values[`cameras.${name}.source`]);
    const free = panel.devices.cameras.find(({ address }) => !used.includes(address))?.address ?? "/dev/video2";
    const name = ["right", "third", "fourth", "fifth"].find((each) => !cell.cameras.includes(each)) ?? "";
    const another = panel.action("Add a camera", () => act("set", { keys: { [`cameras.${name}.source`]: free, "target.depth": null } }));
    const accept = async () => {
      const keys = forms.reduce((all, form) => ({ ...all, ...form.read() }), {});
      await (Object.keys(keys).length ? act("set", { keys }) : act("cameras"));
    };
    panel.add(line(panel.action("Use these pictures", accept, "strong"), ...(cell.picks || cell.simulated || !name ? [] : [another])));
    panel.add(panel.findings("cameras"));
  },
};

function addColor(panel: Panel, cell: Cell, of: "tool" | "target"): void {
  panel.onClick = (click) => void act("color", { ...click, of });
  const name = cell.values[`${of}.color`] ?? cell.values[`${of}.hsv`];
  if (name) panel.add(element("p", "", swatch(cell.swatches[of]), `It now looks for ${String(name)}.`));
  panel.add(panel.findings(of));
}

export const markerStep: Step = {
  name: "Calibration",
  command: (_, file) => `parvis calibrate views ${file} -o views.json; calibrate latency ${file}`,
  needs: () => ["calibration", "delay"],
  moves: true,
  pictures: "tool",
  build(panel, cell) {
    panel.section("1. The marker", "Fix a coloured ball or disc to the platform, and click it in a picture.");
    addColor(panel, cell, "tool");
    const form = new Form(cell.values);
    form.numbers("From the platform's centre, mm", "tool.offset_mm", "x, y, z; down is negative");
    panel.add(form.savingItself());
    panel.section("2. Hand-eye calibration", "The robot carries the marker slowly through its work box, for about a minute and a half. Take the target away.");
    panel.consent(cell);
    panel.add(line(panel.action("Calibrate", () => act("views"), "strong")), panel.findings("calibration"));
    panel.section("3. Delays", "The robot rocks for 11 s, which shows how late the motors and the pictures are.");
    panel.add(line(panel.action("Measure the delays", () => act("delay"), "strong")), panel.findings("delay"));
  },
};

export const targetStep: Step = {
  name: "Target",
  command: (_, file) => `parvis check ${file} --set target.color=red`,
  needs: () => ["target"],
  moves: true,
  pictures: "target",
  build(panel, cell) {
    panel.section("What is it to follow?", "Hold the object in the work box, and click it in a picture.");
    addColor(panel, cell, "target");
    const form = new Form(cell.values);
    form.numbers("The marker keeps this far from it, mm", "task.offset_mm", "x, y, z");
    if (cell.cameras.length === 1 && cell.axes.includes("z")) {
      const diameter = form.numbers("Its diameter, mm", "target.diameter_mm", "One camera tells depth by size");
      form.add("", element("span", ""), "", (): Keys => (diameter.value ? { "target.depth": "size" } : {})).hidden = true;
    }
    panel.add(form.savingItself());
  },
};
