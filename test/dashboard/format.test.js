// The page's arithmetic, which needs no browser.

import assert from "node:assert/strict";
import { test } from "node:test";
import { decibels, duration, megahertz, metric, percent, setting } from "../../internal/web/page/format.js";
import { History } from "../../internal/web/page/history.js";

test("numbers read well at the edges of their units", () => {
  assert.deepEqual([0, 1e-7, 0.0012, 0.254, 1].map(percent), ["0%", "<0.01%", "0.12%", "25.4%", "100%"]);
  assert.deepEqual([0.07, 0.00001].map(setting), ["7%", "0.001%"]);
  assert.deepEqual([-5, -0.01, 24.26].map(decibels), ["−5 dB", "0 dB", "24.3 dB"]);
  assert.deepEqual([0, 0.5, 999.9, 2048000].map((n) => metric(n, "B")), ["0 B", "0.5 B", "1 kB", "2.05 MB"]);
  assert.deepEqual([0.0275, 0.9999, 59.9, 3599.9, 90061].map(duration), ["27.5 ms", "1 s", "1 min", "1 h", "1 d 1 h"]);
});

test("no two channels get the same name", () => {
  const names = (/** @type {number[]} */ ...hz) => hz.map(megahertz(hz));
  assert.deepEqual(names(915e6, 916e6), ["915", "916"]);
  assert.deepEqual(names(446e6, 446.00625e6), ["446.00000", "446.00625"]);
});

test("rates are of the latest seconds, and the past is bounded", () => {
  const history = new History();
  assert.equal(history.rate("used_slots", "slots", 5), 0);
  const quiet = { used_s: 0, sent_bytes: 0, delivered_bytes: 0, late_bursts: 0, refused_bursts: 0, missed_slots: 0, losses: 0, dropped_captures: 0 };
  for (let second = 0; second <= 1000; second++) history.add([{ ...quiet, uptime_s: second, slots: 10 * second, used_slots: 8 * Math.min(second, 997) }]);
  assert.equal(history.rate("used_slots", "slots", 5), 16 / 50);
  assert.equal(history.rate("used_slots", "uptime_s", 5, 1), 8);
  assert.equal(history.points.length, 601);
});
