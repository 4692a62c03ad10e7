// The waterfall's cells, kept up to date from the daemon's updates.

/** @import {Update} from "./types.js" */

/** @typedef {{levels: Uint8Array, heard: Uint8Array, marks: Uint8Array}} Column */

/** The bits of a cell's marks, as in waterfall.Mark. */
export const marks = { sent: 1, peer: 2, busy: 4 };

/** @param {string} base64 */
function decode(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** The picture at one moment. It never changes, so a paused view can hold on to it. */
export class Cells {
  /**
   * @param {Update} update
   * @param {Cells} [earlier]
   */
  constructor(update, earlier) {
    const { columns, ...format } = update;
    this.format = format;
    /** @type {Map<number, Column>} */
    this.columns = new Map([...(earlier?.columns ?? [])].filter(([index]) => index > update.now - update.kept));
    for (const c of columns) this.columns.set(c.index, { levels: decode(c.levels), heard: decode(c.heard), marks: decode(c.marks) });
  }

  /**
   * @param {number} age in columns, 0 being the present one
   */
  column(age) {
    return this.columns.get(this.format.now - age);
  }

  /**
   * @param {Column} column
   * @param {number} channel
   * @returns {Uint8Array | undefined} the levels in order of frequency, if a spectrum was taken
   */
  spectrum(column, channel) {
    const { rows } = this.format;
    return column.levels[channel * rows] > 0 ? column.levels.subarray(channel * rows, (channel + 1) * rows) : undefined;
  }

  /** @param {number} level */
  density(level) {
    return this.format.level_zero_db + level * this.format.level_step_db;
  }

  /**
   * The share of the latest columns, or of the node's life if that is shorter, for which a channel
   * was heard.
   * @param {number} channel
   * @param {number} count
   * @param {number} uptime in seconds
   */
  heardShare(channel, count, uptime) {
    let sum = 0;
    for (let age = 0; age < count; age++) sum += (this.column(age)?.heard[channel] ?? 0) / 255;
    return Math.min(sum / Math.min(count, Math.max(uptime / this.format.step_s, 1)), 1);
  }

  /**
   * The levels to give the darkest and brightest colours: about the noise, and the strongest signals
   * that are not the peer's.
   * @returns {[low: number, high: number]}
   */
  range() {
    const counts = new Uint32Array(256);
    for (const column of this.columns.values()) {
      column.marks.forEach((marked, channel) => {
        if (!(marked & marks.peer)) this.spectrum(column, channel)?.forEach((level) => counts[level]++);
      });
    }
    const total = counts.reduce((sum, n) => sum + n);
    const quantile = (/** @type {number} */ share) => {
      let below = 0;
      return counts.findIndex((n) => (below += n) >= share * total);
    };
    const [low, leastSpan] = [quantile(0.05), 12 / this.format.level_step_db];
    return [low, Math.max(quantile(0.995), low + leastSpan)];
  }
}
