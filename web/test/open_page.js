// node open_page.js PAGE [SCREENSHOT [WIDTH [light|dark]]]: opens a saved page in headless Chromium,
// uses its first chart as a reader would, and prints what happened as JSON.
import { argv, env, stdout } from "node:process";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [file, screenshot, width = "1200", colorScheme = "light"] = argv.slice(2);
const address = pathToFileURL(file).href;
const browser = await chromium.launch({ executablePath: env.CHROMIUM ?? "/usr/bin/chromium" });
const page = await browser.newPage({ viewport: { width: +width, height: 800 }, colorScheme });

const errors = [];
const requests = [];
page.on("console", (message) => errors.push(message.text()));
page.on("pageerror", (error) => errors.push(error.message));
await page.route(
  (url) => url.href !== address,
  (route) => {
    requests.push(route.request().url());
    return route.abort();
  },
);
const settle = () =>
  page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));

await page.goto(address);
await settle();
if (screenshot) await page.screenshot({ path: screenshot, fullPage: true });

const seen = await page.evaluate(() => {
  // Axes and grids are grey, so a strong colour is data.
  const colouredPixels = (canvas) =>
    canvas
      .getContext("2d")
      .getImageData(0, 0, canvas.width, canvas.height)
      .data.filter((red, i, all) => i % 4 === 0 && Math.abs(red - all[i + 2]) > 80).length;
  return {
    title: document.title,
    text: document.body.innerText,
    tags: [...new Set([...document.querySelectorAll("*")].map((node) => node.localName))],
    ink: [...document.querySelectorAll("canvas")].map(colouredPixels),
    pictureWidths: [...document.images].map((image) => image.naturalWidth),
  };
});

const area = page.locator(".u-over").first();
if (await area.count()) {
  await area.hover();
  seen.readout = await page.locator(".readout").first().innerText();
  await page.mouse.down();
  await area.hover({ position: { x: 20, y: 20 } });
  await page.mouse.up();
  await settle();
  await area.hover();
  seen.zoomedReadout = await page.locator(".readout").first().innerText();
}

await page.setViewportSize({ width: 360, height: 800 });
await settle();
// With what a table hides, that could only be scrolled to.
seen.phoneWidth = await page.evaluate(() => {
  const hidden = [...document.querySelectorAll(".table")].map((table) => table.scrollWidth - table.clientWidth);
  return document.documentElement.scrollWidth + Math.max(0, ...hidden);
});

await browser.close();
stdout.write(JSON.stringify({ ...seen, errors, requests }));
