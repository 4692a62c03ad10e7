// The table of channels.

import { badge, fill, find, make, part, place } from "./dom.js";
import { decibels, duration, metric, percent, setting } from "./format.js";
import { verdicts } from "./verdicts.js";

/** @import {Channel, Status} from "./types.js" */
/** @import {Shown} from "./chooser.js" */

/** @typedef {(Node | string)[] | undefined} Cell undefined if the node does not know */
/** @typedef {{title: string, cell: (c: Channel) => Cell, className?: string}} Column */

/** @param {string} text */
const aside = (text) => make("small", "", text);

/**
 * Parts that share a line, unless the table has so many columns that it stacks them.
 * @param {(Node | string)[][]} parts
 */
const stack = (...parts) => make("span", "stack", ...parts.map((children) => make("span", "", ...children, " ")));

/**
 * @param {Status} status
 * @param {Shown[]} shown
 */
export function showChannels(status, shown) {
  const columns = columnsFor(status);
  const table = find("channels", HTMLTableElement);
  fill(table.createTHead(), make("tr", "", ...["Channel", ...columns.map((c) => c.title)].map((title) => heading("col", title))));
  const rows = shown.map(({ index, name }) => {
    const channel = status.channels[index];
    const cells = columns.map(({ title, cell, className }) => {
      const element = make("td", className ?? "", ...(cell(channel) ?? [aside("–")]));
      element.dataset.title = title;
      return element;
    });
    return make("tr", "", heading("row", stack([`${name} MHz`], [aside(metric(channel.bandwidth_hz, "Hz", 6))])), ...cells);
  });
  table.classList.toggle("stacked", status.channels.some((c) => c.unslotted));
  fill(table.tBodies[0], ...rows);
  fill(part("channels-note"), shown.length > 0 ? meaningOfOverlap(status) : "No channel has a warning.");
}

/**
 * @param {"col" | "row"} scope
 * @param {(Node | string)[]} children
 */
const heading = (scope, ...children) => Object.assign(make("th", "", ...children), { scope });

/** @param {Status} status */
function meaningOfOverlap({ role, protocol, channels }) {
  const simulated = channels.some((c) => c.truth);
  if (role === "monitor") return protocol === "slotted" ? "" : "The overlap is what a transmitter here would have caused.";
  if (!simulated && role === "receiver") return "";
  if (!simulated && protocol === "slotted") return "A slotted node cannot measure its overlap with a primary.";
  const share = protocol === "unslotted-single" ? "our airtime that met a primary" : "a primary’s busy time in which we sent";
  return `Overlap is the share of ${share}.${simulated ? " True figures come from the simulated air." : ""}`;
}

/**
 * @param {Status} status
 * @returns {Column[]}
 */
function columnsFor(status) {
  const { role, protocol, channels } = status;
  const [decides, sends] = [role !== "receiver", role !== "monitor"];
  const senses = decides || channels.some((c) => c.sensing);
  const guarded = decides && protocol !== "slotted";
  /** @type {(Column | false)[]} */
  const columns = [
    sends && { title: "Primary", cell: (c) => [badge(verdicts[c.verdict].tone, verdicts[c.verdict].label)], className: "verdict" },
    guarded && { title: "Measured overlap and its 95% interval", cell: (c) => overlap(c, status), className: "spread" },
    sends && channels.some((c) => c.truth) && { title: "True overlap", cell: (c) => truth(c, status), className: guarded ? "" : "spread" },
    senses && { title: "Last sensed", cell: (c) => c.sensing && [make("span", `state ${c.sensing.state}`, c.sensing.state)] },
    decides && { title: "Belief it is free", cell: belief },
    decides && { title: status.learning === "informed" ? "Traffic, as told" : "Learned traffic", cell: traffic },
    senses && { title: "Protected SNR", cell: protectedSNR },
    sends && { title: "Our airtime", cell: (c) => [percent(c.airtime_s / Math.max(status.uptime_s, 1e-9))] },
    sends && { title: "Link", cell: (c) => c.link && [stack([c.link.rate], [aside(decibels(c.link.snr_db))])] },
  ];
  return columns.filter((column) => column !== false);
}

/** @param {Channel} channel */
function belief({ sensing }) {
  if (sensing?.belief === undefined) return undefined;
  return [make("span", "meter", place(make("i", ""), 0, sensing.belief)), `${Math.round(100 * sensing.belief)}%`];
}

/** @param {Channel} channel */
function traffic({ slotted, unslotted }) {
  if (slotted) return [aside("p01 "), slotted.p01.toFixed(2), aside(" p11 "), slotted.p11.toFixed(2)];
  return unslotted && [stack([aside("free "), duration(unslotted.mean_free_s)], [aside("busy "), duration(unslotted.mean_busy_s)])];
}

/** @param {Channel} channel */
function protectedSNR({ sensing }) {
  if (!sensing || sensing.state === "unknown") return undefined;
  const text = decibels(sensing.protected_snr_db);
  return [sensing.out_of_reach ? badge("warn", text) : text];
}

/**
 * @param {Channel} channel
 * @param {Status} status
 */
function overlap({ unslotted: u }, { protection }) {
  if (!u) return undefined;
  const limit = `limit ${setting(u.overlap_limit)}`;
  if (u.overlap_low === 0 && u.overlap_high === 1 && u.overlap === 0) {
    return [gauge(u.overlap_limit), stack([aside(limit)], [aside(protection.guard ? "nothing to measure yet" : "the guard is off")])];
  }
  const interval = aside(`${percent(u.overlap_low)} to ${percent(u.overlap_high)}`);
  return [gauge(u.overlap_limit, u.overlap, [u.overlap_low, u.overlap_high]), stack([percent(u.overlap), aside(`, ${limit}`)], [interval])];
}

/**
 * @param {Channel} channel
 * @param {Status} status
 */
function truth({ truth }, { protocol, protection }) {
  if (!truth) return undefined;
  if (protocol !== "slotted") return [percent(protocol === "unslotted-single" ? truth.collision : truth.interference)];
  return [gauge(protection.p_md, truth.interference), percent(truth.interference), aside(`, target ${setting(protection.p_md)}`)];
}

/**
 * A scale with the bound at the same place in every row, so that one look down the column tells.
 * @param {number} bound
 * @param {number} [value]
 * @param {[low: number, high: number]} [interval]
 */
function gauge(bound, value, interval) {
  const at = (/** @type {number} */ share) => Math.min((0.6 * share) / bound, 1);
  const element = make("span", "gauge", place(make("i", "beyond"), at(bound), 1));
  if (interval) element.append(place(make("i", "interval"), at(interval[0]), at(interval[1])));
  if (value !== undefined) element.append(place(make("i", "value"), at(value)));
  return element;
}
