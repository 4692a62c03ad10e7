// Paints the waterfall's cells on a canvas.

import { marks } from "./cells.js";

/** @import {Cells} from "./cells.js" */

/**
 * @typedef {object} View
 * @property {Cells} cells
 * @property {number[]} channels one to a lane, from the top
 * @property {number} count of columns across the canvas
 * @property {[low: number, high: number]} range of levels
 * @property {{age: number, lane: number}} [cursor]
 */

/** Each mark has a place of its own in the lane, from one share of its height to another. */
const stripes = [
  { mark: marks.busy, colour: "--busy", from: 0.03, to: 0.16 },
  { mark: marks.sent, colour: "--sent", from: 0.32, to: 0.68 },
  { mark: marks.peer, colour: "--peer", from: 0.76, to: 0.88 },
];

/** In a lane of so many pixels there is room to outline the marks, which keeps them clear on a bright signal. */
const outlinedFrom = 24;

export class Picture {
  #canvas;
  #context;
  #ramp;
  /** The peer is near and strong, and would outshine the primaries. */
  #peerRamp;
  #spectra = new OffscreenCanvas(1, 1);

  /** @param {HTMLCanvasElement} canvas on whose hatched background what was not heard shows through */
  constructor(canvas) {
    this.#canvas = canvas;
    this.#context = need(canvas.getContext("2d"));
    this.#ramp = ramp(this.#colour("--levels").split(","));
    this.#peerRamp = ramp(this.#colour("--peer-levels").split(","));
  }

  /** @param {View} view */
  paint(view) {
    const [canvas, context] = [this.#canvas, this.#context];
    canvas.width = Math.round(canvas.clientWidth * devicePixelRatio);
    canvas.height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (view.channels.length === 0) return;
    const pitch = canvas.height / view.channels.length;
    const gap = Math.round(Math.min(Math.max(pitch / 10, devicePixelRatio), 4 * devicePixelRatio));
    const left = (/** @type {number} */ age) => Math.round(canvas.width * (1 - (age + 1) / view.count));
    const { rows } = view.cells.format;
    this.#drawSpectra(view);
    context.imageSmoothingEnabled = false;

    view.channels.forEach((channel, lane) => {
      const top = Math.round(lane * pitch);
      const height = Math.round((lane + 1) * pitch) - top - gap;
      context.drawImage(this.#spectra, 0, lane * rows, view.count, rows, 0, top, canvas.width, height);
      for (const { mark, colour, from, to } of stripes) {
        context.beginPath();
        for (let age = 0; age < view.count; age++) {
          if (((view.cells.column(age)?.marks[channel] ?? 0) & mark) === 0) continue;
          context.rect(left(age), top + Math.round(from * height), left(age - 1) - left(age), Math.max(Math.round((to - from) * height), 1));
        }
        if (height >= outlinedFrom * devicePixelRatio) {
          Object.assign(context, { strokeStyle: this.#colour("--darkest"), lineWidth: 2 * devicePixelRatio });
          context.stroke();
        }
        context.fillStyle = this.#colour(colour);
        context.fill();
      }
      context.fillStyle = this.#colour("background-color", need(canvas.closest("section")));
      context.fillRect(0, top + height, canvas.width, gap);
      if (view.cursor?.lane === lane) this.#frame(left(view.cursor.age), top, canvas.width / view.count, height);
    });
  }

  /**
   * Draws a pixel for each level, and none where there is no spectrum.
   * @param {View} view
   */
  #drawSpectra({ cells, channels, count, range: [low, high] }) {
    const { rows } = cells.format;
    const image = new ImageData(count, channels.length * rows);
    const pixels = new Uint32Array(image.data.buffer);
    for (let age = 0; age < count; age++) {
      const column = cells.column(age);
      if (!column) continue;
      channels.forEach((channel, lane) => {
        const colours = column.marks[channel] & marks.peer ? this.#peerRamp : this.#ramp;
        cells.spectrum(column, channel)?.forEach((level, row) => {
          const brightness = Math.min(Math.max((level - low) / (high - low), 0), 1);
          pixels[(lane * rows + row + 1) * count - 1 - age] = colours[Math.round(255 * brightness)];
        });
      });
    }
    [this.#spectra.width, this.#spectra.height] = [image.width, image.height];
    need(this.#spectra.getContext("2d")).putImageData(image, 0, 0);
  }

  /** @param {[x: number, y: number, width: number, height: number]} cell */
  #frame(...[x, y, width, height]) {
    ["white", "black"].forEach((colour, ring) => {
      const out = (1 + 2 * ring) * devicePixelRatio;
      Object.assign(this.#context, { strokeStyle: colour, lineWidth: 2 * devicePixelRatio });
      this.#context.strokeRect(x - out, y, width + 2 * out, height);
    });
  }

  /**
   * @param {string} property
   * @param {Element} [element]
   */
  #colour(property, element = this.#canvas) {
    return getComputedStyle(element).getPropertyValue(property);
  }
}

/**
 * 256 pixels that run evenly through the colours.
 * @param {string[]} colours
 */
function ramp(colours) {
  const context = need(new OffscreenCanvas(256, 1).getContext("2d"));
  const gradient = context.createLinearGradient(0, 0, 256, 0);
  colours.forEach((colour, i) => gradient.addColorStop(i / (colours.length - 1), colour.trim()));
  context.fillStyle = gradient;
  context.fillRect(0, 0, 256, 1);
  return new Uint32Array(context.getImageData(0, 0, 256, 1).data.buffer);
}

/**
 * @template T
 * @param {T | null} value
 */
function need(value) {
  if (value === null) throw new Error("this browser cannot draw the waterfall");
  return value;
}
