// Drives the dashboard of real daemons in Chromium.

import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";
import { cogmac, daemon, file, folder, paints, shows, visit } from "./stage.js";

/** @import {Live} from "../../internal/web/page/types.js" */

const chain = "{ p01 = 0.2, p11 = 0.8 }";
const law = '{ mean_free = "1s", mean_busy = "300ms" }';

/** @param {{role?: string, protocol?: string, count?: number}} node */
const simulated = ({ role = "monitor", protocol = "slotted", count = 3 }) => `
role = "${role}"
radio.driver = "hwsim"
mac.protocol = "${protocol}"
link.generate = ${role !== "monitor"}
grid = { start = "915.25MHz", step = "250kHz", bandwidth = "200kHz", count = ${count}, traffic = ${protocol === "slotted" ? chain : law} }
`;

const headlines = { transmitter: /protected|limit/, receiver: /up to the transmitter/, monitor: /Nothing has been sent/ };

describe("the dashboard", { concurrency: 4 }, () => {
  test("a hidden primary", async (t) => {
    const scenario = file('channel = [{ frequency = "915MHz", primary = { p01 = 0.5, p11 = 0.5, snr = "-40dB" } }]');
    const node = `role = "transmitter"\nlink.generate = true\nradio = { driver = "hwsim", scenario = '${scenario}' }\nchannel = [{ frequency = "915MHz" }]`;
    await visit(t, (await daemon(t, node)).url, async (page) => {
      await shows(page, "#headline", "Primaries are being overlapped");
      await shows(page, "#reason", "On 915 MHz");
      await shows(page, "td.verdict", "Overlapped");
    });
  });

  test("a link that does not come up", async (t) => {
    const { url } = await daemon(t, `faults.data_loss = 1\nmac.slot = "500ms"${simulated({ role: "transmitter" })}`);
    await visit(t, url, (page) => shows(page, "#alarm", "No link. Nothing answers: check"));
  });

  test("a password, and a name that looks like markup", async (t) => {
    const name = `<img src=x onerror="alert(1)">&amp; ${"long".repeat(6)}`;
    const { url } = await daemon(t, `name = '${name}'\nhttp.password_file = '${file("sesame")}'${simulated({})}`);
    assert.equal((await fetch(url)).status, 401);
    await visit(t, url.replace("://", "://anyone:sesame@"), async (page) => {
      assert.equal(await page.locator("#name").textContent(), name);
      assert.equal(await page.locator("img").count(), 1);
    });
  });

  test("a daemon that freezes, thaws, dies and comes back changed", async (t) => {
    const { url, child, kill } = await daemon(t, simulated({}));
    await visit(t, url, async (page) => {
      child.kill("SIGSTOP");
      await shows(page, "#alarm", "does not answer (timed out)");
      await shows(page, "#headline", "unknown");
      assert.match(await page.title(), /^No answer/);
      child.kill("SIGCONT");
      await page.locator("#alarm").waitFor({ state: "hidden" });
      await kill();
      await shows(page, "#alarm", "(no connection)");
      const again = await daemon(t, simulated({ count: 4 }), new URL(url).host);
      await shows(page, "#lane-names", "916.00");
      await again.kill();
      await shows(page, "#phase", "No answer");
    });
  });

  test("a sensing radio, and a radio that is lost", async (t) => {
    const socket = join(folder, "air");
    const channel = 'frequency = "915MHz"';
    const scenario = file(`channel = [{ ${channel}, primary = { mean_free = "1s", mean_busy = "200ms", snr = "20dB" } }]`);
    const air = await cogmac(t, ["air", scenario, "--socket", socket], /listening/);
    const radio = `{ driver = "air", socket = '${socket}' }`;
    const { url } = await daemon(t, `role = "transmitter"\nradio = ${radio}\nsensing_radio = ${radio}\nchannel = [{ ${channel} }]`);
    await visit(t, url, async (page) => {
      // The main radio of a node that has no peer hears nothing while the primary is there.
      await page.waitForResponse(async (response) => {
        const { waterfall } = /** @type {Live} */ (await response.json());
        return waterfall.columns.some((c) => atob(c.marks) === "\x04" && waterfall.level_zero_db + atob(c.levels).charCodeAt(8) * waterfall.level_step_db > -90);
      });
      await air.kill();
      await shows(page, "#alarm", "Radio lost");
      await shows(page, "#radio-state", "Lost");
      await shows(page, "#headline", "unknown");
    });
  });

  test("the keyboard, on seventy channels of which one is over its limit", async (t) => {
    const { url } = await daemon(t, simulated({ protocol: "unslotted-single", count: 70 }));
    await visit(t, url, async (page) => {
      // No honest daemon exceeds its limit on demand.
      await page.route("**/live?*", async (route) => {
        const json = /** @type {Live} */ (await (await route.fetch()).json());
        const worst = json.status.channels[69];
        json.status.role = "transmitter";
        json.status.verdict = worst.verdict = "exceeded";
        Object.assign(worst.unslotted ?? {}, { overlap: 0.08, overlap_low: 0.06, overlap_high: 0.1 });
        await route.fulfill({ json });
      });
      await shows(page, "#reason", "On 932.50 MHz");
      assert.equal(await page.locator("tbody tr").count(), 64);
      const press = async (/** @type {string[]} */ ...keys) => {
        for (const key of keys) await page.keyboard.press(key);
      };
      await press("Tab", "End");
      await shows(page, "tbody", /^932\.50 MHz.*Over the limit.*8\.0%, limit 5% 6\.0% to 10\.0%/);
      assert.equal(await page.locator("tbody tr").count(), 1);
      await press("ArrowUp", "Tab", "Enter");
      await shows(page, "#waterfall-times", "paused");
      await press("Enter", "Tab", "ArrowDown", "Home", "ArrowRight");
      await shows(page, "#readout", /^931\.50 MHz, 2\d\.?\d* s before the pause: not heard\./);
      await press("Escape");
      await shows(page, "#waterfall-times", "now");
      await page.unrouteAll({ behavior: "wait" });
    }, { colorScheme: "dark" });
  });

  test("text has a contrast of 4.5 in light and in dark", async (t) => {
    await visit(t, (await daemon(t, simulated({}))).url, async (page) => {
      const cards = [];
      for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
        await page.emulateMedia({ colorScheme });
        const luminance = async (/** @type {string} */ name) => {
          const hex = await page.evaluate((property) => getComputedStyle(document.body).getPropertyValue(property), `--${name}`);
          const [r, g, b] = [...Buffer.from(hex.slice(1), "hex")].map((byte) => (byte <= 10 ? byte / 3294.6 : ((byte / 255 + 0.055) / 1.055) ** 2.4));
          return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
        };
        const grounds = [await luminance("card"), await luminance("page")];
        for (const name of ["text", "muted", "accent", "good", "open", "warn", "bad"]) {
          const ink = await luminance(name);
          assert.ok(grounds.every((ground) => Math.max(ink / ground, ground / ink) >= 4.5), `${name} in ${colorScheme}`);
        }
        cards.push(grounds[0]);
      }
      assert.ok(cards[0] > 10 * cards[1], "dark is not darker");
    });
  });

  for (const protocol of ["slotted", "unslotted-multi", "unslotted-single"]) {
    for (const [role, headline] of Object.entries(headlines)) {
      test(`${protocol} ${role}`, async (t) => {
        const { url } = await daemon(t, simulated({ role, protocol }));
        await visit(t, url, async (page) => {
          await shows(page, "#phase", role === "monitor" ? "Monitoring" : "Linked");
          await shows(page, "#headline", headline);
          await paints(page, "--sent");
          await paints(page, role === "monitor" ? "--busy" : "--peer");
          await shows(page, "#throughput-figures dd", /[1-9]/);
          assert.equal(await page.locator("#link").isVisible(), role !== "monitor");

          const row = await page.locator("tbody tr").last().innerText();
          assert.match(row, /915\.75 MHz/);
          assert.equal(/p01 0\.\d\d/.test(row), role !== "receiver" && protocol === "slotted", row);
          assert.equal(/limit (25|5)%[^]*free \d/.test(row), role !== "receiver" && protocol !== "slotted", row);
          assert.doesNotMatch(await page.locator("body").innerText(), /NaN|undefined|Infinity|null/);
        });
      });
    }
  }
});
