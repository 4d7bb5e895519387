// Opens the report and the viewer from files, and uses them as a reader would.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

/** @typedef {import("playwright-core").Page} Page */

const scratch = mkdtempSync(join(tmpdir(), "peerwatt-browser-"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM });
after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

/**
 * Runs an experiment of ours, makes the view of its first run, and returns its folder.
 * @param {string} name
 */
function results(name) {
  const folder = join(scratch, name);
  const peerwatt = (/** @type {string[]} */ ...words) =>
    execFileSync(process.env.PEERWATT ?? "peerwatt", words, { stdio: "pipe" });
  const experiment = fileURLToPath(new URL(`experiments/${name}.yaml`, import.meta.url));
  peerwatt("run", experiment, "--out", folder);
  peerwatt("replay", folder, "--run", "0", "--view", join(folder, "view.html"));
  return folder;
}

/**
 * Uses a page, which must log no error, open no dialog and ask for nothing but itself.
 * @param {string} file
 * @param {(page: Page) => Promise<void>} use
 */
async function visit(file, use) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 760 }, offline: true });
  const address = pathToFileURL(file).href;
  /** @type {string[]} */
  const faults = [];
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("request", (request) => request.url() !== address && faults.push(request.url()));
  page.on("dialog", (dialog) => {
    faults.push(`a dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  // The page's clock moves only when a test moves it, so a busy machine changes nothing.
  await page.clock.install({ time: 0 });
  await page.clock.pauseAt(3_600_000);
  await page.goto(address);
  assert.deepEqual(faults, []);
  await use(page);
  assert.deepEqual(faults, []);
  await page.close();
}

/** @param {Page} page */
const timeOf = async (page) => Number(await page.inputValue("#scrub"));

/** @param {Page} page */
const pictureOf = (page) =>
  page.$eval("canvas#map", (map) => /** @type {HTMLCanvasElement} */ (map).toDataURL());

/**
 * @param {Page} page
 * @param {number} share Of the slider's length.
 */
async function scrubTo(page, share) {
  const box = await page.locator("#scrub").boundingBox();
  assert.ok(box);
  await page.mouse.move(box.x + box.width / 2, box.y + box.height / 2);
  await page.mouse.down();
  await page.mouse.move(box.x + box.width * share, box.y + box.height / 2);
  await page.mouse.up();
}

/**
 * Finds a node by its looks, as a block of the blue of a whole file, and clicks it.
 * @param {Page} page
 */
async function clickBlueNode(page) {
  const point = await page.$eval("canvas#map", (element) => {
    const map = /** @type {HTMLCanvasElement} */ (element);
    const pixels = map.getContext("2d")?.getImageData(0, 0, map.width, map.height).data ?? [];
    const isBlue = (/** @type {number} */ at) =>
      pixels[4 * at] === 0 && pixels[4 * at + 2] === 0xb2;
    const around = [-3, 3, -3 * map.width, 3 * map.width];
    let at = 0;
    while (at < map.width * map.height && !around.every((step) => isBlue(at + step))) at++;
    const { left, top } = map.getBoundingClientRect();
    return { x: left + (at % map.width), y: top + Math.floor(at / map.width) };
  });
  await page.mouse.click(point.x, point.y);
}

/** @param {Page} page */
async function useControls(page) {
  const end = Number(await page.getAttribute("#scrub", "max"));
  const opening = await pictureOf(page);
  assert.equal(await timeOf(page), 0);
  assert.match(await page.innerText("#notes"), /Aggregated/);

  await page.click("#play");
  assert.equal(await page.innerText("#play"), "Pause");
  for (const index of [0, 2]) {
    const [speed] = (await page.selectOption("#speed", { index })).map(Number);
    const before = await timeOf(page);
    await page.clock.runFor(320);
    const seconds = ((await timeOf(page)) - before) / speed;
    assert.ok(Math.abs(seconds - 0.32) < 0.03, `${speed}× played ${seconds} s in 0.32 s`);
  }

  await page.click("#play");
  const paused = await timeOf(page);
  await page.clock.runFor(320);
  assert.deepEqual([await timeOf(page), await page.innerText("#play")], [paused, "Play"]);

  await scrubTo(page, 0.25);
  assert.ok(Math.abs((await timeOf(page)) / end - 0.25) < 0.02);
  assert.ok((await pictureOf(page)) !== opening, "the picture follows the slider");

  await scrubTo(page, 0);
  assert.equal(await page.locator("#events li").count(), 0);
  await clickBlueNode(page);
  assert.equal(await page.innerText("#node option:checked"), "Node 0 (origin)");
  assert.match(await page.innerText("#events"), /protocol starts/);
  assert.match(await page.innerText("#timeline"), /Payload sent/);

  await scrubTo(page, 1);
  assert.equal(await timeOf(page), end);
  await page.click("#play");
  assert.equal(await timeOf(page), 0, "at the end, it plays from the start");
}

/**
 * The viewer's last totals are those of runs.csv.
 * @param {Page} page
 * @param {string} folder
 */
async function compareWithResults(page, folder) {
  const lines = readFileSync(join(folder, "runs.csv"), "utf8").split("\n");
  const [names, cells] = lines.map((line) => line.split(","));
  await scrubTo(page, 1);
  const shown = await page.innerText("#totals h3:has-text('Downloads complete') b");
  assert.equal(shown, cells[names.indexOf("completed")]);
}

for (const name of ["wired", "manet"]) {
  test(`a ${name} run`, async () => {
    const folder = results(name);
    await visit(join(folder, "report.html"), async (page) => {
      assert.equal(await page.innerText("h1"), name);
      assert.ok((await page.locator("figure svg").count()) > 0);
    });
    await visit(join(folder, "view.html"), async (page) => {
      await compareWithResults(page, folder);
      await scrubTo(page, 0);
      await useControls(page);
      assert.equal(/battery left/.test(await page.innerText("#legend")), name === "manet");
    });
  });
}

test("hostile names stay text", async () => {
  const folder = results("hostile");
  const name = `=1+1 <script>alert('name') "data" <!--`;
  const variant = `</script><script>alert("variant")</script>`;
  /** @type {(page: Page, scripts: number) => Promise<void>} */
  const check = async (page, scripts) => {
    assert.equal(await page.innerText("h1"), name);
    assert.ok((await page.title()).startsWith(name));
    assert.ok((await page.innerText("body")).includes(variant));
    assert.equal(await page.locator("script, img").count(), scripts);
  };
  await visit(join(folder, "report.html"), (page) => check(page, 0));
  await visit(join(folder, "view.html"), async (page) => {
    await useControls(page);
    await page.selectOption("#node", { label: `Node 1 (=<img src=x onerror='alert(1)'>")` });
    assert.match(await page.innerText("#status"), /^At site <\/script><img src="[ab]">$/);
    await check(page, 2);
  });
});
