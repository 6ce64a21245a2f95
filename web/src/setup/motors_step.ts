// The drive: its port and firmware, each joint's direction, and homing or zeros.

import { setText } from "../live/dom";
import { element } from "../look";
import { Form, type Panel, type Step, act, button, choice, line, resultsOf } from "./panel";
import type { Cell, Keys } from "./protocol";

// Each is `drive.type`, and then any `drive.motors`.
const DRIVES: [string, string][] = [
  ["sim", "None yet: use the simulator"],
  ["link stepper", "Steppers on an Arduino"],
  ["link hobby-servo", "Hobby servos on an Arduino"],
  ["dynamixel", "Dynamixel servos"],
  ["feetech", "Feetech servos"],
  ["odrive", "ODrives"],
  ["link", "My own controller, with encoders"],
];

function driveOf({ values, simulated }: Cell): string {
  return simulated ? "sim" : [values["drive.type"], values["drive.motors"]].filter(Boolean).join(" ");
}

let chosen = "";

function driveForm(panel: Panel, cell: Cell, drive: HTMLSelectElement): Form {
  const [type = "", motors = null] = drive.value.split(" ");
  const changed = drive.value !== driveOf(cell);
  const form = new Form(changed ? {} : cell.values);
  const kept = (key: string, usual: number) => (changed ? (panel.presets["delta-sort"]?.[key] ?? usual) : cell.values[key]);
  form.add("Motors", drive, "", (): Keys => (changed ? { "drive.type": type, "drive.motors": motors } : {})).classList.add("wide");
  if (type === "sim") return form;
  form.address("Port", "drive.port", panel.devices.ports);
  if (motors === "stepper") {
    form.numbers("Steps to a joint's turn", "drive.steps_per_turn", "With microsteps and gears", kept("drive.steps_per_turn", 9600));
    form.numbers("End switch at, °", "drive.home_deg", "The arm's angle; up is negative", kept("drive.home_deg", -38.5));
    form.choice("End switches", "drive.end_switches", [["normally-open", "Normally open"], ["normally-closed", "Normally closed"]]);
  } else if (motors) {
    form.numbers("Servo's angle with the arm level, °", "drive.zero_deg");
    form.numbers("Parked at, °", "drive.park_deg", "Put the arms there first");
    form.numbers("Pulses, µs", "drive.pulse_us", "The shortest and the longest");
    form.numbers("Travel between them, °", "drive.travel_deg");
  } else {
    if (type !== "link") form.numbers("IDs", "drive.ids");
    form.numbers("Gear ratio", "drive.gear_ratio");
    form.numbers("Baud", "drive.baud");
  }
  if (cell.picks && type !== "link") {
    form.choice("Gripper", "gripper.type", [["serial", "A USB relay"]], "For others, see docs/grippers.md");
    form.address("Gripper's port", "gripper.port", panel.devices.ports);
  }
  return form;
}

function jointRow(panel: Panel, joint: number): HTMLElement {
  const name = `direction ${String(joint + 1)}`;
  const question = element("b", "");
  const answer = (label: string, seen: string) => button(label, () => act("direction", { joint, seen }));
  const asking = line(question, answer("Yes", "right"), answer("The other way", "reversed"), answer("It did not move", "nothing"));
  const isQuestion = ({ text }: { text: string }) => text.endsWith("?");
  panel.watch((news) => {
    const asked = resultsOf(news, name).find(isQuestion);
    asking.hidden = !asked;
    setText(question, asked?.text.replace(/^d/, "D") ?? "");
  });
  const move = panel.action(`Move joint ${String(joint + 1)}`, () => act("nudge", { joint }));
  return element("div", "joint", move, asking, panel.findings((news) => resultsOf(news, name).filter((item) => !isQuestion(item))));
}

function build(panel: Panel, cell: Cell): void {
  const drive = choice(DRIVES, chosen || driveOf(cell));
  drive.addEventListener("change", () => {
    chosen = drive.value;
    panel.rebuild();
  });
  panel.section("1. Connect", "This moves nothing.");
  const form = driveForm(panel, cell, drive);
  panel.add(form.root);
  if (drive.value.includes(" ")) {
    const boards = panel.devices.boards.filter(({ address }) => address.includes("servos") !== drive.value.includes("stepper"));
    const board = choice(boards.map(({ address }) => [address, address]), "");
    board.ariaLabel = "Board";
    panel.add(line("New board? Load its firmware first:", board, panel.action("Write the firmware", () => act("firmware", { board: board.value }))));
  }
  panel.add(line(panel.action("Connect", async () => (await form.save()) && act("connect"), "strong")));
  if (drive.value !== driveOf(cell)) return;
  panel.add(panel.findings("drive"));
  if (cell.simulated) return;

  const steppers = drive.value.includes("stepper");
  if (!drive.value.includes(" ")) {
    panel.section("Zeros", "With the torque off, hold every joint at 0°. For a Delta that is with the upper arms level.");
    panel.add(line(panel.action("Take the zeros", () => act("zeros"))), panel.findings("zeros"));
  }
  panel.section("2. Directions", "Each joint turns by 3° and back. Watch which way it goes first.");
  panel.consent(cell);
  panel.add(...cell.axes.map((_, joint) => jointRow(panel, joint)));
  panel.section(steppers ? "3. Home" : "3. Switch on", steppers ? "All arms rise slowly to their end switches." : "");
  const release = panel.action("Torque off", () => confirm("Without torque the robot falls. Is it supported?") && act("release"));
  panel.add(line(panel.action(steppers ? "Home" : "Switch the motors on", () => act("power", { home: true }), "strong"), release), panel.findings("power"));
}

export const motorsStep: Step = {
  name: "Motors",
  command: (_, file) => `parvis devices; check ${file}; home ${file} --nudge 1; home ${file}`,
  needs: (cell) => (cell.simulated ? ["drive"] : ["drive", "direction", "power"]),
  build,
};
