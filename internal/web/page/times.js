// The time axis of a chart whose right edge is the present.

import { fill, make, place } from "./dom.js";
import { duration } from "./format.js";

const labelPixels = 80;

/**
 * @param {HTMLElement} axis
 * @param {number} seconds across the chart
 * @param {string} present the label of the right edge
 */
export function showTimes(axis, seconds, present) {
  const least = (seconds * labelPixels) / Math.max(axis.clientWidth, labelPixels);
  const step = least <= 10 ? roundUp(least) : least <= 30 ? 30 : 60 * roundUp(Math.max(least / 60, 1));
  const labels = [place(make("li", "", present), 1)];
  for (let n = 1; n * step < seconds - least / 4; n++) labels.push(place(make("li", "", `−${duration(n * step)}`), 1 - (n * step) / seconds));
  fill(axis, ...labels);
}

/**
 * The least of 1, 2 or 5 times a power of ten that is no less than a value above zero.
 * @param {number} value
 */
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return unit * ([1, 2, 5].find((step) => step * unit >= value) ?? 10);
}
