// The one clock of all maps.
//
// The times worth showing are the `stops`, and a `position` is an index into them, with a fraction
// between two. A long wait on an empty map lies between two stops, and so takes one step to play.

import { data } from "./model.js";
import { redraw } from "./view.js";

export const SPEEDS = [0.5, 1, 2, 4, 8, 16, 32, 64, 128];
const SECONDS_FOR_ALL = 20;
const MOST_SECONDS_A_FRAME = 0.25;

const range = ([first, last]) => Array.from({ length: last - first + 1 }, (_, i) => first + i);
export const stops = data.spans.flatMap(range);
export const lastStop = stops.length - 1;

/** The position of a time, which may lie in a skipped wait. */
export function positionOf(time) {
  const before = Math.max(
    0,
    stops.findLastIndex((stop) => stop <= time),
  );
  if (before === lastStop || time <= 0) return before;
  return before + (time - stops[before]) / (stops[before + 1] - stops[before]);
}

export const clock = {
  position: 0,
  isPlaying: false,
  /** Steps a second. */
  speed: SPEEDS.find((speed) => speed >= Math.max(2, lastStop / SECONDS_FOR_ALL)) ?? SPEEDS.at(-1),

  /** The whole `time`, the `progress` to the next, and the steps being `skipped`, if any. */
  now() {
    const stop = Math.floor(this.position);
    const part = this.position - stop;
    const stride = stop < lastStop ? stops[stop + 1] - stops[stop] : 1;
    if (stride === 1) return { time: stops[stop], progress: part, skipped: 0 };
    return { time: stops[stop] + Math.round(part * stride), progress: 0, skipped: stride - 1 };
  },

  seek(position) {
    this.position = Math.min(Math.max(position, 0), lastStop);
    this.isPlaying = false;
    redraw();
  },

  goTo(time) {
    this.seek(positionOf(time));
  },

  step(count) {
    this.seek((count > 0 ? Math.floor : Math.ceil)(this.position) + count);
  },

  toggle() {
    if (this.isPlaying) {
      this.seek(Math.round(this.position));
      return;
    }
    this.seek(this.position === lastStop ? 0 : this.position);
    this.isPlaying = true;
    this.lastTick = performance.now();
  },

  /** Move on by the real time since the last frame. A skipped wait lasts a second, to be read. */
  tick() {
    if (!this.isPlaying) return;
    const instant = performance.now();
    const seconds = Math.min((instant - this.lastTick) / 1000, MOST_SECONDS_A_FRAME);
    const speed = this.now().skipped ? Math.max(1, this.speed / 4) : this.speed;
    this.lastTick = instant;
    this.position = Math.min(this.position + seconds * speed, lastStop);
    this.isPlaying = this.position < lastStop;
    redraw();
  },

  changeSpeed(notches) {
    this.speed = SPEEDS[SPEEDS.indexOf(this.speed) + notches] ?? this.speed;
    redraw();
  },
};
