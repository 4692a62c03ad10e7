// The waterfall: its labels, its pause, and the cursor that reads a cell out in words.

import { Cells, marks } from "./cells.js";
import { fill, find, make, part } from "./dom.js";
import { count, duration, percent, signed } from "./format.js";
import { Picture } from "./picture.js";
import { showTimes } from "./times.js";

/** @import {Status, Update} from "./types.js" */
/** @import {Shown} from "./chooser.js" */

const columnPixels = 4;
const labelPixels = 14;

/** @type {Record<string, [age: number, lane: number] | undefined>} */
const moves = {
  ArrowLeft: [1, 0],
  ArrowRight: [-1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
  PageUp: [20, 0],
  PageDown: [-20, 0],
  Home: [Infinity, 0],
  End: [-Infinity, 0],
};

export class Waterfall {
  #canvas = find("picture", HTMLCanvasElement);
  #picture = new Picture(this.#canvas);
  /** @type {Cells | undefined} */
  #latest;
  /** @type {{cells: Cells, status: Status} | undefined} what is on show, which stays while it is held */
  #view;
  /** @type {Shown[]} */
  #shown = [];
  #paused = false;
  /** @type {{age: number, lane: number} | undefined} */
  #cursor;

  constructor() {
    const canvas = this.#canvas;
    part("pause").addEventListener("click", () => {
      this.#paused = !this.#paused;
      fill(part("pause"), this.#paused ? "Resume" : "Pause");
      this.#draw();
    });
    canvas.addEventListener("keydown", (event) => this.#press(event));
    canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      const [age, lane] = [(1 - offsetX / canvas.clientWidth) * this.#count(), (offsetY / canvas.clientHeight) * this.#shown.length];
      this.#point({ age: Math.floor(age), lane: Math.floor(lane) });
    });
    canvas.addEventListener("blur", () => this.#point(undefined));
    addEventListener("resize", () => this.#draw());
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#draw());
  }

  /** @param {Update} update */
  add(update) {
    this.#latest = new Cells(update, this.#latest);
  }

  /**
   * @param {Status} status
   * @param {Shown[]} shown
   */
  show(status, shown) {
    if (this.#latest && !(this.#view && this.#held())) this.#view = { cells: this.#latest, status };
    this.#shown = shown;
    this.#point(this.#cursor);
  }

  #held() {
    return this.#paused || this.#cursor !== undefined;
  }

  #count() {
    return Math.max(Math.min(Math.floor(this.#canvas.clientWidth / columnPixels), this.#view?.cells.format.kept ?? 1), 1);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const move = moves[event.key];
    if (event.key === "Escape") this.#point(undefined);
    if (!move || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const { age, lane } = this.#cursor ?? { age: 0, lane: 0 };
    this.#point({ age: age + move[0], lane: lane + move[1] });
  }

  /** @param {{age: number, lane: number} | undefined} cell */
  #point(cell) {
    const clamp = (/** @type {number} */ value, /** @type {number} */ size) => Math.min(Math.max(value, 0), size - 1);
    this.#cursor = cell && this.#shown.length > 0 ? { age: clamp(cell.age, this.#count()), lane: clamp(cell.lane, this.#shown.length) } : undefined;
    this.#draw();
  }

  #draw() {
    if (!this.#view) return;
    const { cells, status } = this.#view;
    const lanePixels = Math.round(Math.min(Math.max(240 / this.#shown.length, 10), 110));
    part("waterfall").style.setProperty("--lane", `${lanePixels}px`);
    part("waterfall").style.setProperty("--lanes", String(this.#shown.length));
    /** @type {(id: string, label: (channel: Shown) => string) => void} */
    const labelLanes = (id, label) =>
      fill(part(id), ...this.#shown.map((c, lane) => make("li", "", lane % Math.ceil(labelPixels / lanePixels) === 0 ? label(c) : "")));
    labelLanes("lane-names", (c) => c.name);

    const [columns, range] = [this.#count(), cells.range()];
    labelLanes("lane-shares", (c) => percent(cells.heardShare(c.index, columns, status.uptime_s)));
    this.#picture.paint({ cells, channels: this.#shown.map((c) => c.index), count: columns, range, cursor: this.#cursor });
    showTimes(part("waterfall-times"), columns * cells.format.step_s, this.#held() ? "paused" : "now");
    fill(part("level-low"), range[0] > 0 ? signed(cells.density(range[0]), 0) : "");
    fill(part("level-high"), `${range[0] > 0 ? signed(cells.density(range[1]), 0) : ""} dBFS/Hz`);
    fill(part("key-sent"), sentLabel(status));
    part("key-busy").hidden = !status.channels.some((c) => c.sensing);
    part("key-peer").hidden = !status.link;
    fill(part("readout"), this.#cursor ? describe(cells, status, this.#shown[this.#cursor.lane], this.#cursor.age) : explain(cells));
  }
}

/** @param {Status} status */
const sentLabel = (status) => (status.role === "monitor" ? "would have sent" : "our burst");

/** @param {Cells} cells */
function explain({ format }) {
  const lost = format.lost > 0 ? ` The host was too busy to draw ${count(format.lost)} events since the start.` : "";
  return `A column is ${duration(format.step_s)}, and shows the first spectrum heard in it. Click a cell, or use the arrow keys, to read it.${lost}`;
}

/**
 * @param {Cells} cells
 * @param {Status} status
 * @param {Shown} channel
 * @param {number} age
 */
function describe(cells, status, { index, name }, age) {
  const column = cells.column(age);
  const [heard, marked] = [(column?.heard[index] ?? 0) / 255, column?.marks[index] ?? 0];
  const spectrum = column && cells.spectrum(column, index);
  const facts = [
    heard > 0 ? `heard for ${Math.ceil(100 * heard)}% of the column` : "not heard",
    spectrum && `peak ${signed(cells.density(Math.max(...spectrum)), 0)} dBFS/Hz`,
    marked & marks.busy && "judged busy",
    marked & marks.sent && sentLabel(status),
    marked & marks.peer && "peer’s frame",
  ];
  return `${name} MHz, ${signed(age * cells.format.step_s, 2)} s before the pause: ${facts.filter(Boolean).join(", ")}. Escape, or a click elsewhere, resumes.`;
}
