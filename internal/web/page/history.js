// The node's counts over the last minutes, and the rates that follow from them.

/** @import {Point} from "./types.js" */

export const historySeconds = 600;

export class History {
  /** @type {Point[]} */
  points = [];

  /** @param {Point[]} points that are later than any so far */
  add(points) {
    const newest = points.at(-1);
    if (newest) this.points = [...this.points, ...points].filter((p) => p.uptime_s >= newest.uptime_s - historySeconds);
  }

  /**
   * How much a count grew in about so many seconds up to a point, or in what there is of them.
   * @param {keyof Point} name
   * @param {number} seconds
   * @param {number} [at] the index of the point
   */
  growth(name, seconds, at = this.points.length - 1) {
    if (at < 1) return 0;
    let from = at - 1;
    while (from > 0 && this.points[at].uptime_s - this.points[from].uptime_s < seconds - 0.5) from--;
    return this.points[at][name] - this.points[from][name];
  }

  /**
   * The growth of one count over that of another, or 0 if the other stood still.
   * @param {keyof Point} name
   * @param {keyof Point} per
   * @param {number} seconds
   * @param {number} [at]
   */
  rate(name, per, seconds, at) {
    const base = this.growth(per, seconds, at);
    return base > 0 ? this.growth(name, seconds, at) / base : 0;
  }
}
