// Throughput over time.

import { fill, find, list, make, part } from "./dom.js";
import { signed } from "./format.js";
import { historySeconds } from "./history.js";
import { showTimes } from "./times.js";

/** @import {Status} from "./types.js" */
/** @import {History} from "./history.js" */

const smoothingSeconds = 5;
const shortestSeconds = 30;

/**
 * @param {Status} status
 * @param {History} history
 */
export function showThroughput(status, history) {
  const slotted = status.protocol === "slotted";
  const { points } = history;
  const rates = points.map((_, at) => history.rate(slotted ? "used_slots" : "used_s", slotted ? "slots" : "uptime_s", smoothingSeconds, at));
  const newest = points.at(-1)?.uptime_s ?? 0;
  const seconds = Math.min(Math.max(newest - (points[1]?.uptime_s ?? 0), shortestSeconds), historySeconds);
  const top = Math.ceil(Math.max(...rates, status.throughput, 1) - 0.01);

  const xs = points.map((p) => 1 - (newest - p.uptime_s) / seconds);
  const line = rates.map((rate, at) => `${xs[at]} ${1 - rate / top}`).slice(1).join("L");
  draw("throughput-line", line && `M${line}`);
  draw("throughput-area", line && `M${xs[1]} 1L${line}V1Z`);
  draw("throughput-mean", `M0 ${1 - status.throughput / top}H1`);
  fill(part("throughput-scale"), ...[top, top / 2, 0].map((value) => make("li", "", signed(value))));
  showTimes(part("throughput-times"), seconds, "now");

  const unit = slotted ? "Share of slots used" : "Seconds of sending a second, over all channels";
  fill(part("throughput-unit"), status.role === "monitor" ? `${unit}, had it sent` : unit);
  list("throughput-figures", [
    [`Last ${smoothingSeconds} s`, rates.length > 1 ? rates[rates.length - 1].toFixed(3) : "–"],
    ["Since the start (dashed)", status.throughput.toFixed(3)],
  ]);
}

/**
 * @param {string} id
 * @param {string} outline
 */
const draw = (id, outline) => find(id, SVGPathElement).setAttribute("d", outline);
