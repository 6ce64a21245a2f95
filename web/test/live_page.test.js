// The live page in headless Chromium, against the real program.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { env } from "node:process";
import { test } from "node:test";
import { QUICK_PRE_PLAN, distanceMm, openPage, placeOf, scratch, startRun, until } from "./live_run.js";

const PERSON = "/usr/share/doc/opencv-doc/examples/data/messi5.jpg";

/** Waits until the tool stands on a target that stands too. */
async function settled(run) {
  let last = [1, 1, 1];
  return until("the tool has settled", async () => {
    await run.pass(0.25);
    const { tool, goal, guard } = await run.robot();
    const moved = distanceMm(tool, last);
    last = tool;
    return guard === "free" && moved < 1 && distanceMm(tool, goal) < 2 && tool;
  });
}

async function dragTarget(page, run, [right, down]) {
  const { handle } = await until("a picture has come", async () => (await run.news()).pictures[0]);
  const wanted = [handle[0] + right, handle[1] + down];
  await page.mouse.move(...(await placeOf(page, 0, handle)));
  await page.mouse.down();
  await page.mouse.move(...(await placeOf(page, 0, wanted)), { steps: 5 });
  await page.mouse.up();
  await until("the target is under the pointer", async () => {
    const now = (await run.news()).pictures[0]?.handle;
    return now && Math.hypot(now[0] - wanted[0], now[1] - wanted[1]) < 4;
  });
}

test("drag, law, stop and clear", async (t) => {
  const run = await startRun(t, ["delta-lab", "--set", "sim.motion=circle", ...QUICK_PRE_PLAN]);
  await run.order("drag", { point: [-0.04, 0, -0.46] });
  const page = await openPage(t, run.url);
  await page.says("#state", "Running");
  const start = await settled(run);

  await dragTarget(page, run, [70, 15]);
  const chased = await settled(run);
  assert.ok(distanceMm(chased, start) > 60);
  await page.keepPicture("follow");

  await page.click("#stop");
  await page.says("#reason", "The operator asked for a stop");
  await dragTarget(page, run, [-60, 0]);
  assert.ok(distanceMm((await run.robot()).tool, chased) < 2);
  await page.keepPicture("stopped");

  // The space bar stops, even while Clear has the focus.
  await page.focus("#clear");
  await page.keyboard.press("Space");
  await run.pass(0.3);
  assert.equal((await run.robot()).guard, "stopped");
  await page.click("text=look-and-move");
  await page.click("#clear");
  assert.ok(distanceMm(await settled(run), chased) > 50);
  assert.equal((await run.news()).law, 3);
  await page.keyboard.press("Space");
  await page.says("#state", "Stopped");

  await page.setViewportSize({ width: 360, height: 740 });
  await run.pass(0.3);
  await page.keepPicture("phone");
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
  const stop = await page.locator("#stop").boundingBox();
  assert.ok(stop.width > 300 && stop.y + stop.height <= 740);

  await page.click("#clear");
  await page.says("#state", "Running");
  await page.click("#finish");
  await page.says("#state", "The run is over");
  assert.deepEqual(page.faults, []);
  assert.equal((await run.summary()).status, "done");
  await run.assertReplays();
});

test("click, save and lost connection", async (t) => {
  const folder = scratch(t);
  const name = "<img src=x onerror=alert(1)>.toml";
  execFileSync(env.PARVIS, ["init", "delta-overhead", name], { cwd: folder });
  const run = await startRun(t, [name, "--set", "sim.motion=static", ...QUICK_PRE_PLAN], folder);
  const page = await openPage(t, run.url);
  await page.says("#cell", name);
  assert.equal(await page.locator("img").count(), 0);
  const overBall = await settled(run);

  const click = async (pixel) => page.mouse.click(...(await placeOf(page, 0, pixel)));
  const found = async (role) =>
    until(`the ${role} is found`, async () => (await run.news()).pictures[0]?.found.find((item) => item.role === role));
  await click((await found("tool")).points[0]);
  await page.says("#answer", "robot's own marker");

  // The small ball is as red as the large one, which is the target so far.
  const canvas = page.locator(".camera canvas");
  const small = await canvas.evaluate(
    (node, large) => {
      const { data } = node.getContext("2d").getImageData(0, 0, node.width, node.height);
      const red = [];
      for (let i = 0; i < data.length; i += 4) {
        const at = [(i / 4) % node.width, Math.floor(i / 4 / node.width)];
        const apart = Math.hypot(at[0] - large[0], at[1] - large[1]) > 50;
        if (apart && data[i] > Math.max(data[i + 1], data[i + 2]) + 60) red.push(at);
      }
      return [0, 1].map((axis) => red.reduce((sum, at) => sum + at[axis], 0) / red.length);
    },
    (await found("target")).points[0],
  );
  await click(small);
  await page.says("#answer", "That is the target now");
  const brightness = ([u, v]) =>
    canvas.evaluate((node, at) => node.getContext("2d").getImageData(...at, 1, 1).data[0], [u, v]);
  await until("the mask shows", async () => (await brightness([small[0] - 6, small[1] - 6])) === 255);
  assert.ok((await brightness([5, 5])) < 80);
  await page.keepPicture("picked");
  assert.ok(distanceMm(await settled(run), overBall) > 30);
  const [u, v] = (await found("target")).points[0];
  assert.ok(Math.hypot(u - small[0], v - small[1]) < 5);

  writeFileSync(join(folder, name), `${run.read(name)}# added during the run\n`);
  await page.click("#save");
  await page.says("#answer", "Saved");
  const [, hsv] = /^hsv = "(.*)"/m.exec(run.read(name));
  await page.says("#target-text", hsv);
  assert.match(run.read(name), /# added during the run/);
  execFileSync(env.PARVIS, ["check", name], { cwd: folder });
  assert.deepEqual(page.faults, []);

  run.child.kill("SIGSTOP");
  await page.says("#state", "Connection lost");
  await page.keepPicture("lost");
  run.child.kill("SIGCONT");
  await page.says("#state", "Running");
  await run.order("finish");
  assert.equal((await run.summary()).picked_hsv, hsv);
  await run.assertReplays();
});

test("webcam", { skip: !existsSync(PERSON) && "needs the package opencv-doc" }, async (t) => {
  // A footballer with his arms spread. Turning the picture raises his left hand above his shoulder,
  // and turning it back lowers that hand and raises the right one.
  const folder = scratch(t);
  const film = join(folder, "person.y4m");
  const turn = "rotate='PI/180*clip(-15-45*cos(PI*t/7),-35,5)':ow=640:oh=480:c=gray";
  const words = ["-v", "error", "-loop", "1", "-r", "10", "-i", PERSON, "-t", "14", "-vf", turn, "-pix_fmt", "yuv420p", film];
  execFileSync("ffmpeg", words);

  // A machine without a graphics card manages only a few pictures a second.
  const run = await startRun(t, ["delta-teleop", "--set", "task.person_timeout_s=1"], folder);
  const fakeCamera = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"];
  const page = await openPage(t, run.url, { args: [...fakeCamera, `--use-file-for-fake-video-capture=${film}`] });
  await page.says("#reason", "Nobody is steering");
  await page.click("#start-webcam");

  // His right arm is stretched out to his right, a little above level.
  const isOutRight = ({ tool, goal }) => goal && tool[0] > 0.09 && tool[2] > -0.37 && Math.abs(tool[1]) < 0.002;
  await until("the robot follows the hand", async () => isOutRight(await run.robot()), 60);
  await page.keepPicture("webcam");
  assert.deepEqual(page.faults, []);
  assert.equal((await run.order("skeleton?page=other", { joints: {} })).text, "another page is steering");

  await page.close();
  await until("the robot holds", async () => (await run.robot()).guard === "waiting", 3);
  await run.order("finish");
  const { events, skeleton_packets } = await run.summary();
  const names = events.map(({ name }) => name);
  assert.ok(["calibrated", "engaged", "person_lost"].every((name) => names.includes(name)), String(names));
  assert.equal(skeleton_packets.dropped, 0);
  await run.assertReplays();
});
