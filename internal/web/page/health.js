// The health of the link and of the radio.

import { badge, list, part, say } from "./dom.js";
import { count, metric, percent } from "./format.js";

/** @import {Link, Point, Status} from "./types.js" */
/** @import {History} from "./history.js" */

const rateSeconds = 5;
const recentSeconds = 60;

/**
 * @param {Status} status
 * @param {History} history
 */
export function showHealth(status, history) {
  part("link").hidden = !status.link;
  if (status.link) showLink(status.link, history);
  showRadio(status, history);
}

/**
 * @param {Link} link
 * @param {History} history
 */
function showLink(link, history) {
  const bits = (/** @type {keyof Point} */ name) =>
    history.points.length > 1 ? metric(8 * history.rate(name, "uptime_s", rateSeconds), "bit/s") : "–";
  const { intact = 0, ...spoiled } = link.generated_packets ?? {};
  if (link.up) say(part("link-state"), "good", "Up");
  else say(part("link-state"), "warn", link.sessions > 0 ? "Down" : "Peer not met");
  list("link-facts", [
    ["Sending", bits("sent_bytes")],
    ["Receiving", bits("delivered_bytes")],
    ["Sent again", percent(link.resent_bytes / Math.max(link.sent_bytes, 1))],
    ["Queued", metric(link.queued_bytes, "B")],
    ["Packets dropped", byReason(link.dropped_packets)],
    ["Frames rejected", byReason(link.rejected_frames)],
    intact > 0 && ["Payloads verified", count(intact)],
    byReason(spoiled) !== "0" && ["Payloads spoiled", badge("bad", byReason(spoiled))],
    link.sessions > 1 && ["Peer restarts", count(link.sessions - 1)],
  ]);
}

/** @param {Record<string, number>} counts */
function byReason(counts) {
  const reasons = Object.entries(counts).filter(([, n]) => n > 0);
  return reasons.map(([reason, n]) => `${count(n)} ${reason.replaceAll("_", " ")}`).join(", ") || "0";
}

/**
 * @param {Status} status
 * @param {History} history
 */
function showRadio(status, history) {
  const { radio, record } = status;
  const sends = status.role !== "monitor";
  let faulty = false;
  /** @type {(total: number, name: keyof Point) => Node | string} */
  const faults = (total, name) => {
    const recent = history.growth(name, recentSeconds);
    faulty ||= recent > 0;
    return recent > 0 ? badge("warn", `${count(total)} (${count(recent)} in ${recentSeconds} s)`) : count(total);
  };
  list("radio-facts", [
    ["Driver", `${radio.driver} at ${metric(radio.sample_rate_hz, "S/s", 6)}`],
    radio.serial !== undefined && ["Serial", radio.serial],
    sends && ["Bursts sent", count(status.bursts)],
    sends && ["Bursts too late", faults(status.late_bursts, "late_bursts")],
    sends && ["Bursts refused", faults(status.refused_bursts, "refused_bursts")],
    status.protocol === "slotted" && ["Slots missed", faults(status.missed_slots, "missed_slots")],
    ["Captures with gaps", faults(radio.dropped_captures, "dropped_captures")],
    ["Times lost", faults(radio.losses, "losses")],
    record && ["Record", record.active ? metric(record.bytes, "B") : badge("warn", `stopped at ${metric(record.bytes, "B")}`)],
    record && record.lost_entries > 0 && ["Entries not recorded", count(record.lost_entries)],
  ]);
  if (!radio.up) say(part("radio-state"), "bad", "Lost");
  else if (faulty) say(part("radio-state"), "warn", "Recent faults");
  else say(part("radio-state"), "good", "Up");
}
