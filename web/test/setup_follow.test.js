// From no file to a followed ball on the simulated delta-budget, by the set-up page alone.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { launch, scratch, until } from "./live_run.js";
import { startSetup } from "./setup_user.js";

/** The middle of what is red, or blue, in the middle of the first picture: as an eye finds a ball. */
function ballIn(page, channel) {
  return page.locator(".camera canvas").first().evaluate((node, strong) => {
    const { data, width } = node.getContext("2d").getImageData(0, 0, node.width, node.height);
    const has = (u, v) => {
      const pixel = data.subarray(4 * (v * width + u), 4 * (v * width + u) + 3);
      return pixel.every((level, i) => i === strong || pixel[strong] > 1.3 * level + 15);
    };
    const ring = (u, v, radius) =>
      Array.from({ length: 12 }, (_, i) => has(Math.round(u + radius * Math.cos(i / 1.91)), Math.round(v + radius * Math.sin(i / 1.91))));
    for (let v = 110; v < 370; v += 2) {
      for (let u = 170; u < 470; u += 2) {
        if (has(u, v) && ring(u, v, 5).filter(Boolean).length >= 11 && !ring(u, v, 16).some(Boolean)) return [u, v];
      }
    }
    return null;
  }, channel);
}

test("following", async (t) => {
  const folder = scratch(t);
  const user = await startSetup(t, folder);
  const { page } = user;
  await user.choose("Job", "Follow an object");
  await user.type("Upper arm", "400");
  await user.type("Forearm", "200");
  await user.click("Save the robot");
  await user.reads(/upper_arm_mm.*swapped/);
  await user.type("Upper arm", "200");
  await user.type("Forearm", "400");
  await user.click("Save the robot");
  await user.reads(/work box is 250 × 250 × 225 mm/);
  await user.look("follow-robot");

  await user.click("Next: Motors");
  await user.click("Connect");
  await user.reads(/motors are simulated/);

  await user.click("Next: Jog");
  const place = async () => (await user.reads(/x (\S+) +y (\S+) +z (\S+) mm/)).slice(1).map(Number);
  await until("the motors are on", async () => (await user.news()).on);
  const [x] = await place();
  await user.click("X+");
  await until("it has made one step", async () => Math.abs((await place())[0] - x - 10) < 0.7);
  await page.keyboard.down("PageUp");
  await user.reads(/as far as the robot may go/);
  await page.keyboard.up("PageUp");
  assert.ok(Math.abs((await place())[2] + 267.5) < 1.5);
  await user.look("follow-jog");
  await user.button("Hold to park").hover();
  await page.mouse.down();
  await until("it is parked", async () => Math.hypot(...(await place()).map((mm, i) => mm - [0, 0, -380][i])) < 1.5);
  await page.mouse.up();
  user.actions += 2;

  await user.click("Next: Cameras");
  await page.says(".camera small", "640 × 480");
  await page.waitForTimeout(1000); // for their rate
  await user.click("Use these pictures");
  await user.reads(/Camera right: 640/);
  await user.look("follow-cameras");

  await user.click("Next: Calibration");
  await user.clickPixel(await until("the marker is seen", () => ballIn(page, 2)));
  await user.reads(/It is blue/);
  await user.click("Calibrate");
  const [, fit] = await user.reads(/Camera right: \d+ points fit within \S+ pixels RMS, or (\S+) mm/, 90);
  assert.ok(+fit < 1.5);
  await user.click("Measure the delays");
  await user.reads(/camera right are \S+ ± \S+ ms late/, 90);
  await user.look("follow-calibration");

  await user.click("Next: Target");
  await until("the motors are on", async () => (await user.news()).on);
  await page.waitForTimeout(500);
  await user.clickPixel(await until("the target is seen", () => ballIn(page, 0)));
  await user.reads(/It is red/);
  await user.look("follow-target");

  await user.click("Next: Run");
  await user.click("Start the trial");
  await user.reads(/End it/);
  await user.look("follow-trial");
  const [, error] = await user.reads(/kept within (\S+) mm RMS of its goal, as the simulator/, 60);
  assert.ok(+error < 3, error);

  await user.click("Run");
  await page.click("text=Watch it on the live page");
  await page.says("#state", "Running");
  await page.click("#finish");
  const [report] = await Promise.all([page.waitForEvent("popup"), page.click("#report")]);
  await report.locator("canvas").first().waitFor();
  await report.close();
  await page.click("#back");
  const minutes = await user.minutes();
  t.diagnostic(`${user.actions} actions, ${minutes.toFixed(1)} minutes; the slow trial kept within ${error} mm`);
  assert.ok(minutes < 15);
  assert.deepEqual(page.faults, []);
  await user.click("Finish the set-up");
  assert.equal(JSON.parse((await user.ended).out).file, "cell.toml");

  assert.match(readFileSync(join(folder, "cell.toml"), "utf8"), /# 0 is level, positive is down/);
  const run = await launch(t, ["run", "cell.toml", "--json"], folder).ended;
  assert.ok(JSON.parse(run.out).rms_error_mm < 1.5, run.out);
});
