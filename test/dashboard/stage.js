// Starts daemons and opens their pages. Whatever a test starts here ends with it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";

/** @import {TestContext} from "node:test" */
/** @import {BrowserContextOptions, Page} from "playwright-core" */

export const folder = mkdtempSync(join(tmpdir(), "cogmac"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

let files = 0;

/**
 * Writes a file and returns its path.
 * @param {string} text
 */
export function file(text) {
  const path = join(folder, `${files++}.toml`);
  writeFileSync(path, text, { mode: 0o600 });
  return path;
}

/**
 * Runs cogmac, and returns once its log has matched.
 * @param {TestContext} t
 * @param {string[]} args
 * @param {RegExp} ready
 */
export async function cogmac(t, args, ready) {
  const child = spawn(process.env.COGMAC ?? "cogmac", args, { stdio: ["ignore", "ignore", "pipe"] });
  const closed = once(child, "close");
  const kill = () => (child.kill("SIGKILL"), closed);
  t.after(kill);
  let log = "";
  /** @type {RegExpMatchArray} */
  const match = await new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => {
      const found = (log += text).match(ready);
      if (found) resolve(found);
    });
    closed.then(() => reject(new Error(log)), reject);
  });
  return { child, kill, match };
}

/**
 * Runs the daemon of a node file, which must not have its own [http] section.
 * @param {TestContext} t
 * @param {string} text
 * @param {string} [listen]
 */
export async function daemon(t, text, listen = "127.0.0.1:0") {
  const running = await cogmac(t, ["run", file(`http.listen = "${listen}"\n${text}`)], /http=(\S+)\s/);
  return { ...running, url: running.match[1] };
}

/**
 * Opens a dashboard, runs checks on it, and fails if the page threw, broke its content policy, asked
 * another host for anything, or does not fit a phone.
 * @param {TestContext} t
 * @param {string} url
 * @param {(page: Page) => Promise<void>} checks
 * @param {BrowserContextOptions} [options]
 */
export async function visit(t, url, checks, options) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
  t.after(() => page.close());
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(String(error)));
  page.on("console", (message) => message.text().includes("net::ERR_") || faults.push(message.text()));
  page.on("request", (request) => new URL(request.url()).host === new URL(url).host || faults.push(request.url()));
  await page.goto(url);
  await page.locator("tbody tr").first().waitFor();
  await checks(page);

  await screenshot(page, t.name);
  await page.setViewportSize({ width: 340, height: 700 });
  await page.waitForFunction(() => [document.documentElement, ...document.querySelectorAll(".scroller")].every((e) => e.scrollWidth <= e.clientWidth));
  await screenshot(page, `${t.name} on a phone`);
  assert.deepEqual(faults, []);
}

/**
 * @param {Page} page
 * @param {string} name
 */
async function screenshot(page, name) {
  const { SCREENSHOTS } = process.env;
  if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${name.replaceAll(/\W+/g, "-")}.png`), fullPage: true });
}

/**
 * Waits for an element to be visible with the given text in it.
 * @param {Page} page
 * @param {string} selector
 * @param {string | RegExp} hasText
 */
export const shows = (page, selector, hasText) => page.locator(selector, { hasText }).first().waitFor();

/**
 * Waits for a pixel of the waterfall in the colour of a mark.
 * @param {Page} page
 * @param {"--sent" | "--peer" | "--busy"} mark
 */
export const paints = (page, mark) =>
  page.waitForFunction(
    (property) => {
      const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector("canvas"));
      const copy = /** @type {OffscreenCanvasRenderingContext2D} */ (new OffscreenCanvas(canvas.width, canvas.height).getContext("2d"));
      copy.drawImage(canvas, 0, 0);
      copy.fillStyle = getComputedStyle(canvas).getPropertyValue(property);
      copy.fillRect(0, 0, 1, 1);
      const pixels = new Uint32Array(copy.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
      return pixels.includes(pixels[0], 1);
    },
    mark,
    { polling: 200 },
  );
