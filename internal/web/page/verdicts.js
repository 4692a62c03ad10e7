// The words for each of the daemon's verdicts on a primary.

/** @import {Status, Tone, Verdict} from "./types.js" */

/**
 * The reason is given the channels that have the verdict, in words.
 * @type {Record<Verdict, {tone: Tone, label: string, headline: string, reason: (where: string, status: Status) => string}>}
 */
export const verdicts = {
  unused: {
    tone: "none",
    label: "Not used",
    headline: "Nothing has been sent",
    reason: (_, { role }) => (role === "monitor" ? "A monitor never transmits. It shows what it would have done." : "No primary can have been disturbed."),
  },
  delegated: {
    tone: "none",
    label: "Up to the transmitter",
    headline: "Protection is up to the transmitter",
    reason: () => "A receiver answers only in time that the transmitter has cleared. The transmitter’s dashboard has the verdict.",
  },
  protected: {
    tone: "good",
    label: "Protected",
    headline: "The primaries are protected",
    reason: (_, { protocol }) =>
      protocol === "slotted"
        ? "Each slot is sensed before use, and sensing meets its targets. Slotted access has no other guard."
        : "On every channel in use, the whole 95% interval of the measured overlap is within the limit.",
  },
  unproven: {
    tone: "open",
    label: "Measuring",
    headline: "Within the limit so far",
    reason: (where) => `On ${where} the guard has not yet seen enough to be 95% sure.`,
  },
  doubtful: {
    tone: "warn",
    label: "May be over",
    headline: "The limit may be exceeded",
    reason: (where) => `On ${where} the measured overlap is above the limit, but its 95% interval reaches below it.`,
  },
  unguarded: {
    tone: "warn",
    label: "Not measured",
    headline: "The guard is off",
    reason: () => "Nothing measures the overlap, so the limit holds only if the traffic fits the model. Set mac.guard = true.",
  },
  insensitive: {
    tone: "warn",
    label: "May be missed",
    headline: "Weak primaries may be missed",
    reason: (where) => `On ${where} sensing cannot protect as weak a primary as was asked. Sense for longer, or calibrate the radio.`,
  },
  overlapped: {
    tone: "bad",
    label: "Overlapped",
    headline: "Primaries are being overlapped",
    reason: (where, { protocol }) =>
      `On ${where} the simulated air shows more overlap since the start than ${protocol === "slotted" ? "missed detections explain" : "the limit allows"}. ` +
      "A primary may be too weak to sense, or its traffic may not suit the protocol.",
  },
  exceeded: {
    tone: "bad",
    label: "Over the limit",
    headline: "The limit is exceeded",
    reason: (where) => `On ${where} the whole 95% interval of the measured overlap is above the limit.`,
  },
};

/** @param {Verdict} verdict */
export const isWarning = (verdict) => ["warn", "bad"].includes(verdicts[verdict].tone);
