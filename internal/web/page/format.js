// Numbers as people read them.

/**
 * @param {number} value
 * @param {number} digits significant
 */
const rounded = (value, digits) => String(Number(value.toPrecision(digits)));

/** @param {number} n */
export const count = (n) => n.toLocaleString("en");

/**
 * A measured share. One above zero never reads as zero.
 * @param {number} share
 */
export function percent(share) {
  if (share > 0 && share < 0.0001) return "<0.01%";
  return `${(100 * share).toFixed(share === 0 || share > 0.9995 ? 0 : share < 0.01 ? 2 : 1)}%`;
}

/**
 * A share that the operator chose.
 * @param {number} share
 */
export const setting = (share) => `${rounded(100 * share, 4)}%`;

/**
 * @param {number} value
 * @param {number} [places]
 */
export const signed = (value, places = 1) => String(Number(value.toFixed(places)) + 0).replace("-", "−");

/** @param {number} value */
export const decibels = (value) => `${signed(value)} dB`;

/**
 * @param {number} value
 * @param {string} unit
 * @param {number} [digits] significant
 */
export function metric(value, unit, digits = 3) {
  const power = Math.min(Math.max(Math.floor(Math.log10(Number(value.toPrecision(digits))) / 3), 0), 4);
  return `${rounded(value / 1000 ** power, digits)} ${["", "k", "M", "G", "T"][power]}${unit}`;
}

/**
 * Returns a function that gives any of the frequencies in megahertz, with as many places as the
 * most exact of them needs.
 * @param {number[]} frequencies
 */
export function megahertz(frequencies) {
  const places = [0, 1, 2, 3, 4, 5].find((n) => frequencies.every((hz) => Math.round(hz) % 10 ** (6 - n) === 0)) ?? 6;
  return (/** @type {number} */ hz) => (hz / 1e6).toFixed(places);
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 0.9995) return `${rounded(1000 * seconds, 3)} ms`;
  if (seconds < 59.5) return `${rounded(seconds, 2)} s`;
  const whole = Math.round(seconds);
  /** @type {(large: number, largeUnit: string, small: number, smallUnit: string) => string} */
  const pair = (large, largeUnit, small, smallUnit) => {
    const rest = Math.floor((whole % large) / small);
    return `${Math.floor(whole / large)} ${largeUnit}${rest ? ` ${rest} ${smallUnit}` : ""}`;
  };
  if (whole < 3600) return pair(60, "min", 1, "s");
  return whole < 86400 ? pair(3600, "h", 60, "min") : pair(86400, "d", 3600, "h");
}
