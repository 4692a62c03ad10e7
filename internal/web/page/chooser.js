// Picks the channels to show, when there are too many to show at once.

import { find, part } from "./dom.js";
import { megahertz } from "./format.js";
import { isWarning } from "./verdicts.js";

/** @import {Status} from "./types.js" */

/** @typedef {{index: number, name: string}} Shown a channel's place in the status, and its megahertz */

const pageSize = 64;
const filterFrom = 9;
const troubled = "troubled";

export class Chooser {
  #select = find("shown", HTMLSelectElement);

  /** @param {() => void} changed */
  constructor(changed) {
    this.#select.addEventListener("change", changed);
  }

  /**
   * @param {Status} status
   * @returns {Shown[]} in order of frequency
   */
  choose({ channels }) {
    const name = megahertz(channels.map((c) => c.frequency_hz));
    const all = channels
      .map((c, index) => ({ index, name: name(c.frequency_hz) }))
      .sort((a, b) => channels[a.index].frequency_hz - channels[b.index].frequency_hz);
    if (this.#select.length === 0) this.#offer(all);
    if (this.#select.value === troubled) return all.filter((c) => isWarning(channels[c.index].verdict)).slice(0, pageSize);
    const first = Number(this.#select.value);
    return all.slice(first, first + pageSize);
  }

  /** @param {Shown[]} all */
  #offer(all) {
    for (let first = 0; first < all.length; first += pageSize) {
      const last = Math.min(first + pageSize, all.length) - 1;
      const label = all.length > pageSize ? `${all[first].name} to ${all[last].name} MHz` : `all ${all.length} channels`;
      this.#select.add(new Option(label, String(first)));
    }
    this.#select.add(new Option(all.length > pageSize ? `the first ${pageSize} with a warning` : "those with a warning", troubled));
    part("chooser").hidden = all.length < filterFrom;
  }
}
