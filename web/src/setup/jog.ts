// The jog buttons and keys. A tap makes one step; a button that is held keeps the robot moving, and
// only for as long as the page goes on saying so.

import { pause, setText } from "../live/dom";
import { order } from "../live/link";
import { element } from "../look";
import { type Panel, type Step, act, button, labelled, line, showAnswer, textInput } from "./panel";
import type { Cell } from "./protocol";

const TAP_MS = 250;
const RENEW_MS = 25;
/** In mm or degrees: a tap's step, and the speed of a held button, each second. */
const SIZES = [
  { step: 0.2, speed: 3 },
  { step: 1, speed: 20 },
  { step: 10, speed: 50 },
];
const KEYS: Record<string, [axis: string, sign: number] | undefined> = {
  ArrowRight: ["x", 1],
  ArrowLeft: ["x", -1],
  ArrowUp: ["y", 1],
  ArrowDown: ["y", -1],
  PageUp: ["z", 1],
  PageDown: ["z", -1],
};

let size = { step: 10, speed: 50 };
let pressed: { tap: object | null; timer: number } | null = null;

async function keepMoving(press: object, name: string, details: object): Promise<void> {
  const id = Math.random();
  while (pressed === press) {
    const renewed = pause(RENEW_MS);
    const { ok, text } = await order(name, { ...details, id });
    showAnswer(ok, text);
    if (!ok) break;
    await Promise.race([renewed, new Promise((done) => (wake = done))]);
  }
  await order("let-go");
}

let wake: ((value: unknown) => void) | null = null;

/** Without `tap`, the move begins at once. */
function press(held: object, tap: object | null, name = "hold"): void {
  if (pressed) return;
  const own = { tap, timer: 0 };
  const begin = () => {
    own.tap = null;
    void keepMoving(own, name, held);
  };
  pressed = own;
  own.timer = setTimeout(begin, tap ? TAP_MS : 0);
}

function letGo(asTap: boolean): void {
  if (!pressed) return;
  clearTimeout(pressed.timer);
  if (asTap && pressed.tap) void act("step", pressed.tap);
  pressed = null;
  wake?.(null);
}

function pressAxis(axis: number, sign: number): void {
  press({ axis, speed: sign * size.speed }, { axis, step: sign * size.step });
}

function holdable(label: string, onPress: () => void): HTMLButtonElement {
  const result = element("button", "button held", label);
  result.addEventListener("pointerdown", (event) => {
    result.setPointerCapture(event.pointerId);
    if (event.button === 0) onPress();
  });
  result.addEventListener("pointerup", letGo.bind(null, true));
  result.addEventListener("lostpointercapture", letGo.bind(null, false));
  result.addEventListener("contextmenu", (event) => {
    event.preventDefault();
  });
  return result;
}

/** A button that gives the order `name` for as long as it is held. */
export function heldOrder(label: string, name: string): HTMLButtonElement {
  return holdable(label, press.bind(null, {}, null, name));
}

function listenToKeys(panel: Panel, { axes }: Cell): void {
  const { signal } = panel.ending;
  const onKey = (event: KeyboardEvent) => {
    const [name, sign = 0] = KEYS[event.key] ?? [];
    const axis = axes.findIndex((each) => each === name);
    if (axis < 0 || event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement) return;
    event.preventDefault();
    if (event.type === "keyup") letGo(true);
    else if (!event.repeat) pressAxis(axis, sign);
  };
  addEventListener("keydown", onKey, { signal });
  addEventListener("keyup", onKey, { signal });
  // The end of a press is never heard of in a window that has lost the focus.
  addEventListener("blur", letGo.bind(null, false), { signal });
  document.addEventListener("visibilitychange", letGo.bind(null, false), { signal });
  signal.addEventListener("abort", letGo.bind(null, false));
}

/** `blocked` is added to the reason for which a jog falls short. */
export function addJogPad(panel: Panel, cell: Cell, host: HTMLElement = panel.root, blocked = ""): void {
  const pad = element("fieldset", "pad");
  cell.axes.forEach((name, axis) => {
    for (const sign of [1, -1]) {
      const label = name === "phi" ? `Turn ${sign > 0 ? "↺" : "↻"}` : `${name.toUpperCase()}${sign > 0 ? "+" : "−"}`;
      const arrow = holdable(label, pressAxis.bind(null, axis, sign));
      arrow.style.gridArea = `${name}${sign > 0 ? "p" : "m"}`;
      pad.append(arrow);
    }
  });
  const sizes = SIZES.map((each) => {
    const chooser = button(String(each.step), () => (size = each), "small");
    chooser.ariaLabel = `Steps of ${String(each.step)} mm`;
    panel.watch(() => (chooser.ariaPressed = String(size.step === each.step)));
    return chooser;
  });
  const where = element("p", "position");
  const power = panel.action("Switch the motors on", () => act("power"), "strong");
  panel.watch(({ robot, on, job }) => {
    pad.disabled = !on;
    power.hidden = on || cell.simulated || job === "power";
    const place = robot?.tool?.map((x, i) => `${"xyz".charAt(i)} ${(Math.round(x * 1e4) / 10 + 0).toFixed(1)}`).join("  ");
    const joints = robot?.jointsDeg.map((angle) => `${angle.toFixed(1)}°`).join(" ");
    setText(where, robot?.known ? `${place ?? ""} mm\njoints ${joints ?? ""}` : "The motors are not switched on.");
  });
  const side = element("div", "", line("Step, mm", ...sizes), where, power);
  host.append(element("div", "jog", pad, side));
  host.append(panel.findings(({ refusal }) => (refusal ? [{ level: "problem", text: refusal + blocked }] : [])));
  host.append(panel.findings(({ results }) => results.power?.filter(({ level }) => level === "problem") ?? []));
  listenToKeys(panel, cell);
}

function build(panel: Panel, cell: Cell): void {
  panel.section("Move the robot", "Tap for one step, or hold to keep moving. The arrow keys and Page Up and Down do the same.");
  panel.consent(cell);
  addJogPad(panel, cell);
  if (cell.picks) panel.add(element("small", "", "Only the robot's reach bounds a jog, so that the cup can touch the belt. Mind what is under it."));

  panel.section("Go to a point", "It moves while the button is held. Park is the middle of the work box.");
  const centre = [cell.values["robot.work_center_mm"] ?? []].flat();
  const inputs = [0, 1, 2].map((i) => textInput(String(centre[i] ?? 0)));
  const go = holdable("Hold to go", () => {
    const to = inputs.map(({ value }) => Number(value.replace(",", ".")));
    if (to.every(Number.isFinite)) press({ to }, null);
    else showAnswer(false, "give three numbers, in mm");
  });
  panel.add(element("div", "form point", ...inputs.slice(0, centre.length).map((input, i) => labelled(`${"xyz".charAt(i)}, mm`, input))));
  panel.add(line(go, heldOrder("Hold to park", "hold")));
  if (!cell.hasTool) return;
  panel.section("Gripper");
  const switches = [true, false].map((on) => {
    const toggle = button(on ? "Grip" : "Release", () => act("gripper", { on }));
    panel.watch(({ robot }) => (toggle.ariaPressed = String(robot?.known === true && robot.gripping === on)));
    return toggle;
  });
  panel.add(line(...switches));
}

export const jogStep: Step = {
  name: "Jog",
  command: (_, file) => `parvis jog ${file}`,
  needs: () => ["power"],
  moves: true,
  build,
};
