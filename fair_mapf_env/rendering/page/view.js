// What the reader has chosen to look at. Parts of the page listen here for changes.

import { theme } from "./dom.js";
import { agents, data, replays } from "./model.js";
import { passersBy, waitsOf } from "./waits.js";

const listeners = { frame: [], agent: [], style: [] };
let isFrameDue = false;
const isCrowd = replays.length > 1 ? agents.length > 8 : data.isDay && agents.length > 100;

export const view = {
  agent: null,
  /** For each replay, the picked agent's waits, each with its passers-by. */
  waits: new Map(),
  fault: null,
  colouring: isCrowd ? "delay" : "agent",
  goals: agents.length <= 100,
  routes: agents.length <= 12,
  colours: theme(),
};

/** Call `listener` for each "frame", when an "agent" is picked, or when the "style" changes. */
export function on(change, listener) {
  listeners[change].push(listener);
}

export function announce(change) {
  for (const listener of listeners[change]) listener();
  if (change !== "frame") redraw();
}

/** Ask for a frame. Many requests make one. */
export function redraw() {
  if (isFrameDue) return;
  isFrameDue = true;
  requestAnimationFrame(() => {
    isFrameDue = false;
    announce("frame");
  });
}

/** Pick an agent by its number, or nobody by null. */
export function pick(agent) {
  Object.assign(view, { agent, fault: null });
  for (const replay of replays) {
    const waits = agent === null ? [] : waitsOf(replay, agent);
    view.waits.set(
      replay,
      waits.map((wait) => ({ ...wait, ...passersBy(replay, agent, wait) })),
    );
  }
  announce("agent");
}

export function colourOf(replay, agent) {
  if (view.colouring === "delay") return data.delayColours[replay.shades[agent]];
  if (view.colouring === "agent") return data.agentColours[agent % data.agentColours.length];
  const sign = data.comparison.signs[agent];
  return [view.colours.loss, data.delayColours[0], view.colours.gain][sign + 1];
}
