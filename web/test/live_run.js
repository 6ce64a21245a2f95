// Starts `parvis run --live`, and Chromium on its page. $PARVIS names the program.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { env } from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";

export const QUICK_PRE_PLAN = ["--set", "calibration.grid_mm=[125,125,112.5]"];

export function scratch(test) {
  const folder = mkdtempSync(join(tmpdir(), "parvis-live-"));
  test.after(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Asks `probe` until it gives something true, and returns that. */
export async function until(what, probe, seconds = 20) {
  for (const end = Date.now() + 1000 * seconds; Date.now() < end; await sleep(40)) {
    const result = await probe();
    if (result) return result;
  }
  assert.fail(`waited in vain until ${what}`);
}

export function distanceMm(a, b) {
  return 1000 * Math.hypot(...a.map((x, i) => x - b[i]));
}

export function launch(test, words, folder) {
  const child = spawn(env.PARVIS, words, { cwd: folder });
  test.after(() => child.kill("SIGKILL"));
  const said = { out: "", err: "" };
  child.stdout.on("data", (text) => (said.out += text));
  child.stderr.on("data", (text) => (said.err += text));
  return { child, said, ended: once(child, "close").then(([status]) => ({ status, ...said })) };
}

export async function startRun(test, words, folder = scratch(test)) {
  const live = ["--live", "--listen", "0", "--json", "--out", "run", "--duration", "100"];
  const { child, said, ended } = launch(test, ["run", ...words, ...live], folder);
  const [, url] = await until(
    "the address is printed",
    () => {
      assert.equal(child.exitCode, null, said.err);
      return /Live page: (\S+)\n/.exec(said.err);
    },
    60,
  );
  await until("the run has started", async () => (await fetch(`${url}news`)).ok);
  const run = {
    url,
    child,
    folder,
    ended,
    read: (name) => readFileSync(join(folder, name), "utf8"),
    order: async (name, body = {}) => (await fetch(url + name, { method: "POST", body: JSON.stringify(body) })).json(),
    news: async () => JSON.parse((await (await fetch(`${url}news`)).text()).split("\n", 1)[0]),
    robot: async () => (await run.news()).robots[0],
    /** Waits on the run's own clock. */
    async pass(seconds) {
      const { t } = await run.news();
      await until("time has passed", async () => (await run.news()).t > t + seconds);
    },
    async summary() {
      const { out, err } = await ended;
      assert.ok(out, err);
      return JSON.parse(out);
    },
    async assertReplays() {
      const { out, err } = await launch(test, ["replay", "run", "--json"], folder).ended;
      assert.equal(JSON.parse(out || "{}").max_command_difference, 0, err);
    },
  };
  return run;
}

/** `page.faults` gathers console errors, and requests for anything outside the run's address. */
export async function openPage(test, url, { args = [], ...options } = {}) {
  const browser = await chromium.launch({
    executablePath: env.CHROMIUM ?? "/usr/bin/chromium",
    args: ["--enable-unsafe-swiftshader", ...args],
  });
  test.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 }, ...options });
  page.faults = [];
  page.on("console", (message) => message.type() === "error" && page.faults.push(message.text()));
  page.on("pageerror", (error) => page.faults.push(error.message));
  page.on("request", (request) => request.url().startsWith(url) || page.faults.push(request.url()));
  page.says = (selector, text) =>
    until(`${selector} says '${text}'`, async () => (await page.textContent(selector)).includes(text));
  page.keepPicture = async (name) =>
    env.PARVIS_SCREENSHOTS && page.screenshot({ path: join(env.PARVIS_SCREENSHOTS, `${name}.png`) });
  await page.goto(url);
  return page;
}

/** Where on the page a camera's pixel is drawn. */
export async function placeOf(page, camera, [u, v]) {
  const canvas = page.locator(".camera canvas").nth(camera);
  await page.locator(".camera small").nth(camera).filter({ hasText: "Target" }).waitFor();
  const box = await canvas.boundingBox();
  const [width, height] = await canvas.evaluate((node) => [node.width, node.height]);
  const scale = Math.min(box.width / width, box.height / height);
  return [box.x + box.width / 2 + (u - width / 2) * scale, box.y + box.height / 2 + (v - height / 2) * scale];
}
