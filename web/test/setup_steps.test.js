// The steps of the set-up page that neither of the whole journeys takes.

import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { env } from "node:process";
import { test } from "node:test";
import { fileURLToPath } from "node:url";

import { launch, scratch, until } from "./live_run.js";
import { startSetup } from "./setup_user.js";

const DATA = env.PARVIS_TEST_DATA ?? join(dirname(fileURLToPath(import.meta.url)), "../../../shared/data");
const MODEL = join(DATA, "yolo-models/packets-detect.onnx");

test("firmware, and the zeros of servos with encoders", async (t) => {
  const folder = scratch(t);
  const emulator = launch(t, ["emulate", "delta-lab", "--uncalibrated", "--set", "drive.type=dynamixel"], folder);
  await until("the emulator is ready", () => emulator.said.err.includes("Ready"), 60);
  const user = await startSetup(t, folder, ["--yes"]);
  await user.choose("Job", "Follow an object");
  await user.click("Save the robot");
  await user.click("Next: Motors");
  await user.choose("Motors", "Hobby servos on an Arduino");
  await user.click("Write the firmware");
  await user.reads(/wrote \S*uno-servos/i);
  assert.ok(existsSync(join(folder, "uno-servos/Makefile")));

  await user.choose("Motors", "Dynamixel servos");
  await user.click("emulated dynamixel drive");
  await user.click("Connect");
  await user.click("Take the zeros");
  await user.reads(/the motors read, in degrees/);
  await user.look("steps-zeros");
  await user.click("Connect");
  await user.reads(/joint 3\b.* at -?0(\.0)?°/i);
  assert.match(readFileSync(join(folder, "cell.toml"), "utf8"), /zero_deg = \[/);
  assert.deepEqual(user.page.faults, []);
});

test("a trained model", { skip: !existsSync(MODEL) && "no models: set PARVIS_TEST_DATA" }, async (t) => {
  const user = await startSetup(t, scratch(t));
  await user.click("Save the robot");
  await user.reads(/work box is/);
  await user.open("Parts");
  await user.type("YOLO model", "missing.onnx");
  await user.click("Use this model");
  const [answer] = await user.reads(/missing\.onnx|ONNX Runtime/);
  if (answer === "ONNX Runtime") return t.skip("built without ONNX Runtime");
  await user.type("YOLO model", MODEL);
  await user.click("Use this model");
  await user.reads(/model knows \d+ classes/);
  await user.look("steps-model");
  assert.deepEqual(user.page.faults, []);
});

test("a damaged record of the steps is named, and kept", async (t) => {
  const folder = scratch(t);
  await launch(t, ["init", "delta-lab", "my.toml"], folder).ended;
  writeFileSync(join(folder, "my.setup.json"), '{"results": ');
  const { status, err } = await launch(t, ["setup", "my.toml", "--listen", "0"], folder).ended;
  assert.equal(status, 2);
  assert.match(err, /my\.setup\.json: .*line 1.*can be deleted/);
  assert.equal(readFileSync(join(folder, "my.setup.json"), "utf8"), '{"results": ');
});
