// From no file to sorted packets on the emulated delta-sort, by the set-up page alone, with the slips
// that a new user makes. The emulator's scene.json is the user's eyes, and its FIFO their hands.

import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { distanceMm, launch, scratch, until } from "./live_run.js";
import { startSetup } from "./setup_user.js";

const TOUCHES = 6;
const EYE_MM = 0.5;
const HELD_MM_S = { 1: 20, 10: 50 };

async function emulate(t, folder, words) {
  const emulator = launch(t, ["emulate", "delta-sort", "--json", ...words], folder);
  await until("the emulator is ready", () => emulator.said.err.includes("Ready"), 60);
  const eyes = () => JSON.parse(readFileSync(join(folder, "emulated/scene.json"), "utf8"));
  await sleep(200);
  return {
    eyes,
    hands: (order) => writeFileSync(join(folder, "emulated/user"), `${order}\n`),
    async verdict() {
      emulator.child.kill("SIGINT");
      return JSON.parse((await emulator.ended).out);
    },
  };
}

/** Normally distributed, and the same in each run. */
function seededErrors(sigma) {
  let state = 12345;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return () => sigma * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

/** Holds a button until the cup is about there, and taps out the rest, until it seems to be on `point`. */
function jogger(user, world) {
  const error = seededErrors(EYE_MM);
  let step = 10;
  const hold = async (name, left) => {
    const speed = HELD_MM_S[step];
    user.actions += 1;
    await user.button(name).hover();
    await user.page.mouse.down();
    // The eyes see ten times a second, so the last of the way is gone by feel.
    for (const end = Date.now() + 20000; left() > 0.2 * speed; await sleep(10)) {
      if (Date.now() > end) assert.fail(`${name} leads nowhere from ${world.eyes().cup_mm}: ${await user.page.innerText("#step")}`);
    }
    await sleep(Math.max(0, (1000 * left()) / speed - 20));
    await user.page.mouse.up();
  };
  return async (point) => {
    const before = user.actions;
    const aim = point.map((mm) => mm + error());
    for (const axis of [2, 0, 1, 2]) {
      const left = () => aim[axis] - world.eyes().cup_mm[axis];
      for (let way; Math.abs((way = left())) > 0.7; ) {
        if (Math.abs(way) < 12 && step !== 1) await user.click(`Steps of ${(step = 1)} mm`);
        const name = "XYZ"[axis] + (way > 0 ? "+" : "−");
        if (Math.abs(way) < 2.5) await user.click(name);
        else if (Math.abs(way) < 6) await user.click(name, { delay: 250 + (1000 * Math.abs(way)) / HELD_MM_S[step] });
        else await hold(name, () => Math.sign(way) * left());
        await sleep(40);
        await user.idle();
        await sleep(110);
        assert.ok(user.actions < before + 25, "the jogging does not end");
      }
    }
  };
}

async function holdUntilThere(user, name) {
  user.actions += 1;
  await user.button(name).hover();
  await user.page.mouse.down();
  await until("the robot sets off", async () => (await user.news()).job !== "");
  await user.idle();
  await user.page.mouse.up();
  await sleep(110);
}

async function confirmDirections(user, world) {
  for (const joint of [1, 2, 2, 3, 4]) {
    const start = world.eyes().q_deg[joint - 1];
    await user.click(`Move joint ${joint}`);
    const turn = await until("the joint moves", () => {
      const by = world.eyes().q_deg[joint - 1] - start;
      return Math.abs(by) > 2 && by;
    });
    const [, way] = await user.reads(new RegExp(`Did joint ${joint} first move (\\w+)`));
    const right = turn < 0 === ["up", "clockwise"].includes(way);
    if (!right) await user.look("sort-motors");
    await user.click(right ? "Yes" : "The other way");
    await user.reads(right ? new RegExp(`Joint ${joint} turns the right way`) : /motor of joint 2 is reversed/);
  }
}

async function calibrate(user, world, jogTo) {
  const [x, y, width, height] = world.eyes().region;
  await user.dragPixels([x, y], [x + width, y + height]);
  await user.reads(/region is drawn/);
  await user.click("Measure the delay");
  await user.reads(/camera belt are \S+ ± \S+ ms late/, 40);
  await user.click("Watch for marks");
  await user.click("Switch the motors on");
  const hand = async (order) => {
    user.actions += 1;
    world.hands(order);
  };
  await hand("belt off");
  await hand("marks");
  await until("the marks lie there", () => world.eyes().marks_mm.length);
  await hand("belt on");
  await until("the first marks are within reach", () => world.eyes().marks_mm[0][0] > 100);
  await hand("belt off");
  await until("the belt stands", () => !world.eyes().belt_running);
  await sleep(300);
  for (let mark = 0; mark < TOUCHES; mark += 1) {
    if (mark >= 2) {
      await holdUntilThere(user, "Hold to go near the next mark");
      const { cup_mm: cup, marks_mm: marks } = world.eyes();
      assert.ok(distanceMm(cup, marks[mark]) / 1000 < 6, `mark ${mark + 1} is at ${marks[mark]}, and the cup at ${cup}`);
    }
    await jogTo(world.eyes().marks_mm[mark]);
    await user.click(`The cup is on mark ${mark + 1}`);
    await user.reads(new RegExp(`${mark + 1} touched`));
  }
  await user.look("sort-calibration");
  await user.click("Finish the calibration");
  return (await user.reads(/touches is within (\S+) mm/))[1];
}

/** The seconds from the network's going, in mid-jog, until the robot is within 0.1 mm of where it stays. */
async function stopTimeOfVanishedPage(user) {
  await user.button("Z−").hover();
  await user.page.mouse.down();
  await sleep(800);
  const gone = Date.now();
  await user.page.context().setOffline(true);
  const way = [];
  while (Date.now() < gone + 700) way.push({ tool: (await user.news()).robot.tool, at: Date.now() });
  const moving = way.filter(({ tool }) => distanceMm(tool, way.at(-1).tool) > 0.1);
  assert.ok(moving.length > 0, "it was not moving");
  return (way[moving.length].at - gone) / 1000;
}

test("sorting", async (t) => {
  const folder = scratch(t);
  const world = await emulate(t, folder, ["--uncalibrated", "--fault", "reversed=2", "--set", "sim.attempts=4"]);
  const user = await startSetup(t, folder);
  const jogTo = jogger(user, world);
  await user.look("sort-start");
  await user.click("Save the robot");
  await user.reads(/work box is/);
  await user.look("sort-robot");

  await user.click("Next: Motors");
  await user.choose("Motors", "Steppers on an Arduino");
  await user.type("Port", join(folder, "ttyACM9"));
  await user.click("Connect");
  await user.reads(/ttyACM9/);
  await user.page.locator("#steps .bad", { hasText: "Motors" }).waitFor();
  await user.click("emulated link drive");
  await user.click("Connect");
  await user.reads(/end switch of joint 3 is free/);
  await user.click("Yes, it may move");
  await confirmDirections(user, world);
  await user.click("Home");
  await user.reads(/It is homed/, 40);

  await user.open("Cameras");
  await user.page.says(".camera small", "640 × 480");
  await user.click("Use these pictures");
  await user.reads(/Camera belt: 640/);
  await user.look("sort-cameras");
  await user.click("Next: Calibration");
  const fit = await calibrate(user, world, jogTo);

  await user.click("Next: Parts");
  const classes = Object.keys(world.eyes().bins_mm);
  for (const name of classes) {
    user.actions += 1;
    world.hands(`sample ${name}`);
    await user.type("Class", name);
    await until("the packet lies there", () => world.eyes().parts[0]?.class === name);
    await sleep(600);
    await user.clickPixel(world.eyes().parts[0].pixel);
    await user.reads(new RegExp(`${name}: \\d+ × \\d+ pixels`, "i"));
  }
  await user.look("sort-parts");

  await user.click("Next: Places");
  await user.type("Pockets", "2, 2");
  await user.type("Parts' angle", "0");
  for (const name of classes) {
    const pocket = world.eyes().bins_mm[name];
    await user.choose("Class", name);
    await user.type("Pitch", `48, ${32 * Math.sign(pocket[1])}`);
    await jogTo(pocket);
    await user.click("The cup is on the first pocket");
    await user.reads(new RegExp(`${name}: 4 pockets`, "i"));
  }
  await user.look("sort-places");

  await user.click("Next: Run");
  world.hands("clear");
  world.hands("belt on");
  await user.click("Start the trial");
  await user.reads(/End it/);
  user.actions += 2;
  await sleep(1000);
  world.hands("parts");
  await user.page.click("text=Watch it on the live page");
  await until("four packets are sorted", async () => (await user.page.textContent("#placed")) === "4", 30);
  const minutes = await user.minutes();
  const { actions } = user;
  t.diagnostic(`${actions} actions, ${minutes.toFixed(1)} minutes; touches within ${fit} mm`);
  await user.look("sort-live");
  await user.page.click("#finish");
  await user.page.click("#back");
  await user.reads(/4 of 4/);
  await user.look("sort-run");
  assert.deepEqual(user.page.faults, []);

  const verdict = await world.verdict();
  t.diagnostic(JSON.stringify(verdict));
  assert.equal(verdict.parts_placed, 4);
  assert.equal(verdict.limit_crossed, false);
  assert.ok(minutes < 15);
});

test("a covered lens, a bin out of reach, and a page that goes away", async (t) => {
  const folder = scratch(t);
  const world = await emulate(t, folder, ["--fault", "cover=belt"]);
  copyFileSync(join(folder, "emulated/cell.toml"), join(folder, "my.toml"));
  assert.match((await launch(t, ["check", "my.toml"], folder).ended).out, /problem .*lens is covered/);
  const user = await startSetup(t, folder, ["my.toml", "--yes"]);
  await user.open("Cameras");
  await user.reads(/lens is covered/);

  await user.open("Places");
  await user.click("Switch the motors on");
  await until("the motors are on", async () => (await user.news()).on, 40);
  await user.click("Z−", { delay: 1500 });
  await user.idle();
  await user.button("Y+").hover();
  await user.page.mouse.down();
  await user.reads(/a bin beyond here is out of reach/);
  await user.page.mouse.up();
  await user.click("The cup is over the bin");
  await user.reads(/The bin is out of reach/);
  await user.click("Y−", { delay: 2000 });
  await user.idle();

  const stopTime = await stopTimeOfVanishedPage(user);
  t.diagnostic(`stopped in ${stopTime} s`);
  assert.ok(stopTime < 0.2);
  assert.equal((await world.verdict()).limit_crossed, false);
});
