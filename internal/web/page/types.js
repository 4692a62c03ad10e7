// What the daemon sends, as far as the page reads it. docs/operation.md explains the status.

/**
 * @typedef {object} Live
 * @property {string} run
 * @property {Status} status
 * @property {Update} waterfall
 * @property {Point[]} history
 */

/**
 * @typedef {object} Status
 * @property {string} version
 * @property {string} name
 * @property {"transmitter" | "receiver" | "monitor"} role
 * @property {"slotted" | "unslotted-multi" | "unslotted-single"} protocol
 * @property {string} [policy]
 * @property {string} learning
 * @property {"warming" | "searching" | "linked" | "monitoring" | "radio-lost"} phase
 * @property {number} uptime_s
 * @property {boolean} healthy
 * @property {string} [problem]
 * @property {Verdict} verdict
 * @property {{p_fa: number, p_md: number, snr_db: number, guard: boolean}} protection
 * @property {number} throughput
 * @property {number} [slot_s]
 * @property {number} bursts
 * @property {number} late_bursts
 * @property {number} refused_bursts
 * @property {number} missed_slots
 * @property {{driver: string, serial?: string, sample_rate_hz: number, up: boolean, losses: number, dropped_captures: number}} radio
 * @property {Link} [link]
 * @property {{active: boolean, bytes: number, lost_entries: number}} [record]
 * @property {Channel[]} channels
 */

/**
 * @typedef {"unused" | "delegated" | "protected" | "unproven" | "doubtful" | "unguarded" | "insensitive" | "overlapped" | "exceeded"} Verdict
 */

/**
 * @typedef {object} Link
 * @property {boolean} up
 * @property {string} [advice]
 * @property {number} sessions
 * @property {number} sent_bytes
 * @property {number} resent_bytes
 * @property {number} queued_bytes
 * @property {Record<string, number>} dropped_packets
 * @property {Record<string, number>} rejected_frames
 * @property {Record<string, number>} [generated_packets]
 */

/**
 * @typedef {object} Channel
 * @property {number} frequency_hz
 * @property {number} bandwidth_hz
 * @property {number} airtime_s
 * @property {Verdict} verdict
 * @property {{state: "free" | "busy" | "unknown", protected_snr_db: number, out_of_reach: boolean, belief?: number}} [sensing]
 * @property {{p01: number, p11: number}} [slotted]
 * @property {Unslotted} [unslotted]
 * @property {{rate: string, snr_db: number}} [link]
 * @property {{busy: number, interference: number, collision: number}} [truth]
 */

/**
 * @typedef {object} Unslotted
 * @property {number} mean_free_s
 * @property {number} mean_busy_s
 * @property {number} overlap
 * @property {number} overlap_low
 * @property {number} overlap_high
 * @property {number} overlap_limit
 */

/**
 * See waterfall.Update. The columns' bytes are in base64.
 * @typedef {object} Update
 * @property {number} revision
 * @property {number} now
 * @property {number} kept
 * @property {number} step_s
 * @property {number} rows
 * @property {number} level_zero_db
 * @property {number} level_step_db
 * @property {number} lost
 * @property {{index: number, levels: string, heard: string, marks: string}[]} columns
 */

/**
 * @typedef {Record<"uptime_s" | "used_slots" | "used_s" | "slots" | "sent_bytes" | "delivered_bytes" | "late_bursts"
 *   | "refused_bursts" | "missed_slots" | "losses" | "dropped_captures", number>} Point
 */

/**
 * How good a thing is. Each tone has a sign as well as a colour.
 * @typedef {"good" | "open" | "warn" | "bad" | "none"} Tone
 */

export {};
