// Where an agent waited, and who passed there meanwhile.

import { agents, data, places, reserved } from "./model.js";

/**
 * Each wait as {place, from, to, inGarage}: the agent could have been a step further at any time
 * after `from`, up to `to`. A wait in the garage is placed on its start.
 */
export function waitsOf(replay, agent) {
  const waits = [];
  let ready = data.agents.release[agent];
  const waitInGarage = (to) => {
    if (to > ready)
      waits.push({ place: data.agents.start[agent], from: ready, to, inGarage: true });
  };
  for (const stay of replay.stays[agent]) {
    waitInGarage(stay.entry);
    for (let time = stay.entry; time < stay.last; time++) {
      const [place, from] = [stay.placeAt(time), time];
      while (stay.placeAt(time + 1) === place) time++;
      if (time > from) waits.push({ place, from, to: time, inGarage: false });
    }
    ready = stay.last;
  }
  if (replay.cutOff[agent] !== null) waitInGarage(replay.cutOff[agent]);
  return waits;
}

/** The agents and reserved paths that moved on or beside the place of a wait while it lasted. */
export function passersBy(replay, agent, wait) {
  const near = places.around(wait.place);
  const passes = (stay) => {
    for (let time = Math.max(wait.from, stay.entry); time <= Math.min(wait.to, stay.last); time++) {
      const place = stay.placeAt(time);
      const moves = place !== stay.placeAt(time - 1) || place !== stay.placeAt(time + 1);
      if (moves && near.has(place)) return true;
    }
    return false;
  };
  return {
    others: agents.filter((other) => other !== agent && replay.stays[other].some(passes)),
    traffic: reserved.filter(passes).length,
  };
}
