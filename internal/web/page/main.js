// Polls the daemon, and hands each answer to the parts of the page.

import { showChannels } from "./channels.js";
import { Chooser } from "./chooser.js";
import { part } from "./dom.js";
import { showHealth } from "./health.js";
import { History } from "./history.js";
import { showSilence, showSummary } from "./summary.js";
import { showThroughput } from "./throughput.js";
import { Waterfall } from "./waterfall.js";

/** @import {Live} from "./types.js" */

const patienceMs = 3000;

const history = new History();
const waterfall = new Waterfall();
const chooser = new Chooser(show);
/** @type {Live | undefined} */
let latest;
/** @type {Date | undefined} */
let answeredAt;

/** @returns {Promise<Live>} */
async function ask() {
  // Browsers refuse to fetch an address that holds a password, as the page's own may.
  const address = new URL("dashboard/live", location.origin + location.pathname);
  address.search = `revision=${latest?.waterfall.revision ?? 0}&uptime=${history.points.at(-1)?.uptime_s ?? -1}`;
  // The first answer holds the whole past, which takes a while on a slow line.
  const response = await fetch(address, { signal: AbortSignal.timeout(latest ? patienceMs : 10 * patienceMs) });
  if (!response.ok) throw new Error(`${response.status} ${response.statusText}`);
  return response.json();
}

/** @param {Live} live */
function take(live) {
  if (latest && live.run !== latest.run) {
    location.reload(); // the channels, and even the page, may be new
    return;
  }
  [latest, answeredAt] = [live, new Date()];
  history.add(live.history);
  waterfall.add(live.waterfall);
  document.querySelector("main")?.removeAttribute("hidden");
  part("alarm").hidden = true;
  document.body.classList.remove("stale");
  showSummary(live.status);
  show();
}

function show() {
  if (!latest) return;
  const shown = chooser.choose(latest.status);
  waterfall.show(latest.status, shown);
  showChannels(latest.status, shown);
  showThroughput(latest.status, history);
  showHealth(latest.status, history);
}

for (;;) {
  try {
    take(await ask());
  } catch (error) {
    showSilence(answeredAt, error);
  }
  const quick = !document.hidden && latest && latest.status.channels.length <= 64;
  await new Promise((wake) => setTimeout(wake, quick ? 250 : 1000));
}
