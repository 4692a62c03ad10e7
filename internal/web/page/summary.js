// The top of the page: what the node is, whether it answers, and whether the primaries are safe.

import { fill, list, make, part, say } from "./dom.js";
import { decibels, duration, megahertz, percent, setting } from "./format.js";
import { isWarning, verdicts } from "./verdicts.js";

/** @import {Channel, Status, Tone} from "./types.js" */

/** @type {Record<Status["phase"], [Tone, string]>} */
const phases = {
  warming: ["open", "Measuring the noise"],
  searching: ["warn", "Searching for the peer"],
  linked: ["good", "Linked"],
  monitoring: ["good", "Monitoring"],
  "radio-lost": ["bad", "Radio lost"],
};

const unknown = "The primaries’ safety is unknown";

/** @param {Status} status */
export function showSummary(status) {
  const { role, protocol, policy, learning, slot_s: slot } = status;
  const identity = [role, protocol, policy, learning, slot && `${duration(slot)} slots`, `up ${duration(Math.ceil(status.uptime_s))}`];
  fill(part("name"), status.name);
  fill(part("identity"), identity.filter(Boolean).join(" · "));
  fill(part("version"), `cogmac ${status.version}`);

  const verdict = verdicts[status.verdict];
  if (status.healthy || status.role === "monitor" || isWarning(status.verdict)) {
    showVerdict(verdict.tone, verdict.headline, verdict.reason(channelsAtFault(status), status));
  } else {
    showVerdict("none", unknown, "A radio that is out of the node’s control may have been left keyed.");
  }
  showSafeguards(status);
  document.title = `${status.name}: ${verdict.headline}`;
  const advice = status.link?.advice;
  if (status.healthy && advice) raise("No link", `${advice[0].toUpperCase()}${advice.slice(1)}.`);
  else if (status.healthy) say(part("phase"), ...phases[status.phase]);
  else if (status.radio.up) raise("Stalled", `The daemon answers, but ${status.problem}. The figures below are old.`);
  else raise("Radio lost", `The node does nothing until it is back: ${status.problem}`);
}

/**
 * @param {Date | undefined} since the last answer
 * @param {unknown} error
 */
export function showSilence(since, error) {
  const cause = !(error instanceof Error) || error instanceof TypeError ? "no connection" : error.name === "TimeoutError" ? "timed out" : error.message;
  const age = since ? ` What is below is from ${since.toLocaleTimeString()}.` : "";
  raise("No answer", `The daemon does not answer (${cause}). This page keeps trying.${age}`);
  showVerdict("none", unknown, "A daemon that cannot be reached may still be running.");
  document.body.classList.add("stale");
}

/**
 * @param {string} title
 * @param {string} detail
 */
function raise(title, detail) {
  say(part("phase"), "bad", title);
  fill(part("alarm"), make("span", "", make("strong", "", `${title}. `), detail));
  part("alarm").hidden = false;
  document.title = `${title}: ${part("name").textContent || "cogmac"}`;
}

/**
 * @param {Tone} tone
 * @param {string} headline
 * @param {string} reason
 */
function showVerdict(tone, headline, reason) {
  part("verdict").dataset.tone = tone;
  fill(part("headline"), headline);
  fill(part("reason"), reason);
}

/** @param {Status} status */
function channelsAtFault({ channels, verdict }) {
  const named = 3;
  const name = megahertz(channels.map((c) => c.frequency_hz));
  const names = channels.filter((c) => c.verdict === verdict).map((c) => name(c.frequency_hz));
  return names.length > named ? `${names.length} of ${channels.length} channels` : `${new Intl.ListFormat("en-GB").format(names)} MHz`;
}

/** @param {Status} status */
function showSafeguards({ role, protocol, protection, channels }) {
  const single = protocol === "unslotted-single";
  const worst = (/** @type {(c: Channel) => number | undefined} */ figure) => Math.max(...channels.map((c) => figure(c) ?? -Infinity));
  const nearest = channels
    .flatMap((c) => (c.unslotted && c.unslotted.overlap_high < 1 ? [c.unslotted] : []))
    .sort((a, b) => b.overlap / b.overlap_limit - a.overlap / a.overlap_limit)[0];
  const truth = worst((c) => (single ? c.truth?.collision : c.truth?.interference));
  list("safeguards", [
    role === "transmitter" && nearest && [`Worst overlap, limit ${setting(nearest.overlap_limit)}`, percent(nearest.overlap)],
    role !== "receiver" && ["Target SNR", decibels(protection.snr_db)],
    role !== "receiver" && ["Target miss rate", setting(protection.p_md)],
    role !== "monitor" && truth >= 0 && ["Worst true overlap", percent(truth)],
  ]);
}
