// A person at the set-up page. $PARVIS names the program.

import assert from "node:assert/strict";
import { env } from "node:process";

import { launch, openPage, until } from "./live_run.js";

const ACTION_S = 5;
const LAPTOP = { width: 1366, height: 768 };
const PHONE = { width: 360, height: 740 };

/** Starts `parvis setup` in `folder`, and opens its page. Each click, drag and entry counts as an action. */
export async function startSetup(test, folder, words = []) {
  const program = launch(test, ["setup", ...words, "--listen", "0", "--json"], folder);
  const [, url] = await until("the address is printed", () => {
    assert.equal(program.child.exitCode, null, program.said.err);
    return /Set-up page: (\S+)\n/.exec(program.said.err);
  });
  const began = Date.now();
  const page = await openPage(test, url);
  page.setDefaultTimeout(20000);
  const user = {
    ...program,
    url,
    page,
    actions: 0,
    news: async () => JSON.parse((await (await fetch(`${url}news`)).text()).split("\n", 1)[0]),
    button: (name) => page.getByRole("button", { name, exact: true }),
    async click(name, options) {
      user.actions += 1;
      await user.button(name).click(options);
    },
    async choose(label, option) {
      user.actions += 1;
      await page.locator("label", { hasText: label }).locator("select").first().selectOption({ label: option });
    },
    async type(label, text) {
      user.actions += 1;
      const field = page.locator("label", { hasText: label }).locator("input").first();
      await field.fill(text);
      await field.blur();
    },
    async open(step) {
      user.actions += 1;
      await page.locator("#steps a", { hasText: step }).click();
      await page.locator("#steps [aria-current]", { hasText: step }).waitFor();
    },
    /** Waits until the step says something that matches, and returns the match. */
    async reads(pattern, seconds = 20) {
      let text = "";
      const match = async () => pattern.exec((text = await page.innerText("#step")));
      return until(`the page says ${pattern}`, match, seconds).catch((error) => assert.fail(`${error.message}:\n${text.slice(-900)}`));
    },
    idle: () => until("the robot has done its job", async () => (await user.news()).job === "", 60),
    /** Where on the page a pixel of the first camera is. */
    async placeOf([u, v]) {
      const canvas = page.locator(".camera canvas").first();
      await canvas.scrollIntoViewIfNeeded();
      const box = await canvas.boundingBox();
      const [width, height] = await canvas.evaluate((node) => [node.width, node.height]);
      const scale = Math.min(box.width / width, box.height / height);
      return [box.x + box.width / 2 + (u - width / 2) * scale, box.y + box.height / 2 + (v - height / 2) * scale];
    },
    async clickPixel(pixel) {
      user.actions += 1;
      await page.mouse.click(...(await user.placeOf(pixel)));
    },
    async dragPixels(from, to) {
      user.actions += 1;
      await page.mouse.move(...(await user.placeOf(from)));
      await page.mouse.down();
      await page.mouse.move(...(await user.placeOf(to)), { steps: 3 });
      await page.mouse.up();
    },
    /** The time on the clock, the robot's time that a simulation has skipped, and that of the actions. */
    async minutes() {
      return ((Date.now() - began) / 1000 + (await user.news()).skippedS + ACTION_S * user.actions) / 60;
    },
    /** Nothing may stick out of a phone's screen. */
    async look(name) {
      for (const [device, size] of Object.entries({ phone: PHONE, laptop: LAPTOP })) {
        await page.setViewportSize(size);
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), size.width, name);
        if (!env.PARVIS_SCREENSHOTS) continue;
        await page.evaluate(() => scrollTo(0, 0));
        await page.waitForTimeout(400);
        await page.screenshot({ path: `${env.PARVIS_SCREENSHOTS}/${name}-${device}.png`, fullPage: true });
      }
    },
  };
  return user;
}
