// The job, and the robot's dimensions on a drawing.

import { element } from "../look";
import { Form, type Panel, type Step, act, choice, labelled, line, textInput } from "./panel";
import type { Cell, Keys, Value, Values } from "./protocol";

const MODELS: [preset: string, label: string][] = [
  ["delta-budget", "Delta: arms 200, 400 mm"],
  ["delta-sort", "Delta X 1: arms 130, 315 mm"],
  ["rrr-lab", "Planar 3-RRR: links 170 mm"],
];
const MOTOR_ANGLES = [210, 330, 90].map((degrees) => (degrees * Math.PI) / 180);

interface Dimension {
  label: string;
  /** Where its field lies on the drawing, in percent. */
  at: [left: number, top: number];
  of: (values: Values) => number;
  keys: (mm: number) => Keys;
}

const first = (value: Value | undefined): number => Number([value].flat()[0]);

function length(label: string, key: string, at: Dimension["at"]): Dimension {
  return { label, at, of: (values) => first(values[key]), keys: (mm) => ({ [key]: mm }) };
}

function radius(label: string, part: string, at: Dimension["at"]): Dimension {
  const key = `robot.${part}_radius_mm`;
  const of = (values: Values) => (key in values ? first(values[key]) : first(values[`robot.${part}_side_mm`]) / Math.sqrt(12));
  return { ...length(label, key, at), of };
}

function points(label: string, key: string, at: Dimension["at"]): Dimension {
  return {
    label,
    at,
    of: (values) => Math.hypot(...((values[key] as number[][])[0] ?? [])),
    keys: (mm) => ({ [key]: MOTOR_ANGLES.map((angle) => [Math.cos(angle), Math.sin(angle)].map((x) => +(mm * x).toFixed(3))) }),
  };
}

// Each is drawn in 400 × 300: paths by their class, and the joints.
const DELTA = {
  dimensions: [
    radius("Base radius", "base", [27, 10]),
    length("Upper arm", "robot.upper_arm_mm", [78, 14]),
    length("Forearm", "robot.forearm_mm", [82, 66]),
    radius("Platform radius", "platform", [33, 66]),
  ],
  paths: { frame: "M20 70H200M30 265H140", arm: "M200 70L330 115", rod: "M330 115L140 265", axis: "M60 55V290" },
  joints: [[200, 70], [330, 115], [140, 265]],
  caption: "One arm, from the side. Radii run from the centre line to the motor's axis, and to the rods' joints.",
};
const PLANAR = {
  dimensions: [
    points("Motors' radius", "robot.base_mm", [52, 87]),
    length("First link", "robot.proximal_mm", [14, 40]),
    length("Second link", "robot.distal_mm", [46, 14]),
    points("Platform radius", "robot.platform_mm", [83, 62]),
  ],
  paths: { frame: "M260 115L330 115L295 55Z", arm: "M70 260L130 85", rod: "M130 85L260 115", axis: "M70 260L295 95" },
  joints: [[70, 260], [130, 85], [260, 115]],
  caption: "One leg, from above. Radii run from the centre to the motors' axes, and to the platform's joints.",
};

function drawing({ paths, joints }: typeof DELTA): SVGElement {
  const node = (tag: string, attributes: Record<string, string>) => {
    const result = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) result.setAttribute(name, value);
    return result;
  };
  const svg = node("svg", { viewBox: "0 0 400 300", "aria-hidden": "true" });
  svg.append(
    ...Object.entries(paths).map(([style, d]) => node("path", { class: style, d })),
    ...joints.map(([x, y], i) => node("circle", { cx: String(x), cy: String(y), r: i === 0 ? "12" : "6" })),
  );
  return svg;
}

// What has been chosen and not yet saved.
const chosen = { job: "", model: "" };

export function buildRobot(panel: Panel, cell: Cell | null): void {
  const job = choice([["pick", "Pick parts and sort them"], ["follow", "Follow an object"]], chosen.job || (cell && !cell.picks ? "follow" : "pick"));
  const picks = job.value === "pick";
  const own: [string, string][] = cell && cell.picks === picks ? [["own", "As in this cell"]] : [];
  const usual = picks ? "delta-sort" : "delta-budget";
  const model = choice([...own, ...MODELS.filter(([name]) => !picks || name !== "rrr-lab")], chosen.model || (own.length ? "own" : usual));
  job.addEventListener("change", () => Object.assign(chosen, { job: job.value, model: "" }));
  model.addEventListener("change", () => (chosen.model = model.value));
  for (const select of [job, model]) select.addEventListener("change", panel.rebuild);
  panel.section("What is it to do, and what robot is it?", "Start from the nearest model, and change what differs. Lengths are in mm.");
  panel.add(element("div", "form halves", labelled("Job", job), labelled("Robot", model)));

  // The fields show the model's values, and those that differ from the layout's are sent.
  const shown = (model.value === "own" ? cell?.values : panel.presets[model.value]) ?? {};
  const planar = shown["robot.type"] !== "delta";
  const continues = own.length > 0 && cell?.values["robot.type"] === shown["robot.type"];
  const preset = continues ? "" : planar ? "rrr-lab" : usual;
  const layout = (continues ? cell?.values : panel.presets[preset]) ?? {};
  const form = new Form(layout);
  const kind = planar ? PLANAR : DELTA;
  const sketch = element("div", "sketch", drawing(kind));
  for (const { label, at, of, keys } of kind.dimensions) {
    const text = (values: Values) => String(+of(values).toFixed(2));
    const input = Object.assign(textInput(text(shown)), { inputMode: "decimal" });
    const field = form.add(label, input, "", () => {
      const mm = Number(input.value.replace(",", "."));
      if (!(mm > 0)) throw new Error(`${label}: '${input.value}' is not a length in mm`);
      return input.value === text(layout) ? {} : keys(mm);
    });
    Object.assign(field.style, { left: `${String(at[0])}%`, top: `${String(at[1])}%` });
    sketch.append(field);
  }
  const limits = "robot.joint_limits_deg";
  const legs = (key: string) => (key === limits ? [shown[key] ?? []].flat(2).slice(0, 2) : shown[key]);
  const ofLegs = (label: string, key: string, hint = "") => form.numbers(label, key, hint, legs(key) ?? []);
  ofLegs("Joint limits, °", limits, planar ? "Needed for a real drive" : "0 is level, and down is positive");
  ofLegs("Joint speed, °/s", "robot.joint_speed_deg_s");
  ofLegs("Acceleration, °/s²", "robot.joint_acceleration_deg_s2");
  if (picks) {
    const had = "robot.wrist.limits_deg" in layout;
    const wrist = choice([["yes", "Turns the cup"], ["no", "None"]], "robot.wrist.limits_deg" in shown ? "yes" : "no");
    form.add("Wrist", wrist, "", (): Keys => (wrist.value === "yes" ? (had ? {} : { "robot.wrist.limits_deg": [-90, 90] }) : had ? { "robot.wrist": null } : {}));
  }
  const save = async () => {
    const keys = form.read();
    if (keys && (await act("robot", { preset, keys }))) Object.assign(chosen, { job: "", model: "" });
    if (!chosen.job && !chosen.model) panel.rebuild();
  };
  panel.add(element("div", "beside", element("figure", "", sketch, element("figcaption", "", kind.caption)), form.root));
  panel.add(line(panel.action("Save the robot", save, "strong")), panel.findings("robot"));
  if (!cell || cell.picks) return;
  const box = new Form(cell.values);
  box.numbers("Work box's centre, mm", "robot.work_center_mm");
  box.numbers("Its size, mm", "robot.work_size_mm", "Make it smaller if something stands in it");
  panel.add(box.savingItself());
}

export const robotStep: Step = {
  name: "Robot",
  command: (_, file) => `parvis init PRESET ${file} --set robot.KEY=…`,
  needs: () => ["robot"],
  build: buildRobot,
};
