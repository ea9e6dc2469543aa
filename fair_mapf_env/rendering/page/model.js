// What happens when: the data that `data.py` wrote, made ready to be asked.

import { byId } from "./dom.js";
import { placesOf } from "./places.js";

export const data = JSON.parse(byId("data").textContent);
export const places = placesOf(data.map);
export const agents = data.agents.start.map((_, agent) => agent);

export const IN_GARAGE = "in the garage";
export const ON_MAP = "on the map";
const IDLE = "without a task";
export const STATUSES = [
  "not released",
  IN_GARAGE,
  ON_MAP,
  IDLE,
  "arrived",
  "left out",
  "out of time",
];

/** An unbroken stay on the map, from the time `entry` to the time `last`. */
class Stay {
  constructor([entry, ...differences]) {
    let place = 0;
    this.places = Int32Array.from(differences, (difference) => {
      place += difference;
      return place;
    });
    this.entry = entry;
    this.last = entry + differences.length - 1;
  }

  /** The place at a whole time, or undefined. */
  placeAt(time) {
    return time < this.entry || time > this.last ? undefined : this.places[time - this.entry];
  }
}

/** One plan, auction or episode. */
class Replay {
  constructor(facts) {
    Object.assign(this, facts);
    this.stays = facts.stays.map((stays) => stays.map((stay) => new Stay(stay)));
    this.faultsAt = Map.groupBy(this.faults, (fault) => fault.time);
    this.hindrancesOf = Map.groupBy(this.hindrances, ([, agent]) => agent);
  }

  placeAt(agent, time) {
    for (const stay of this.stays[agent]) {
      if (stay.entry <= time && time <= stay.last) return stay.placeAt(time);
      const isParked = data.parks && time > stay.last && this.cutOff[agent] === null;
      if (isParked) return stay.places.at(-1);
    }
    return undefined;
  }

  /** What an agent is about at a time: its `goal`, and the times `from` and `to` of its way there. */
  tripAt(agent) {
    return { goal: data.agents.goal[agent], from: 0, to: Number.POSITIVE_INFINITY };
  }

  /** Those of an agent's `waits` that held up its trip. */
  waitsOn(_trip, waits) {
    return waits;
  }

  statusAt(agent, time) {
    const [arrival, cutOff] = [this.arrivals[agent], this.cutOff[agent]];
    if (arrival === null && cutOff === null) return "left out";
    if (time >= (arrival ?? cutOff)) return arrival === null ? "out of time" : "arrived";
    if (this.placeAt(agent, time) !== undefined) return ON_MAP;
    return time < data.agents.release[agent] ? "not released" : IN_GARAGE;
  }
}

/** A lifelong run, in which a trip is a task. */
class Day extends Replay {
  /** The row of `tasks` that an agent works on at a time, or undefined if it has none left. */
  taskAt(agent, time) {
    const { first, ended } = this.tasks;
    for (let row = first[agent]; row < first[agent + 1]; row++) {
      if (ended[row] === null || time < ended[row]) return row;
    }
    return undefined;
  }

  tripAt(agent, time) {
    const [{ goal, began, ended }, row] = [this.tasks, this.taskAt(agent, time)];
    if (row === undefined) return null;
    return { goal: goal[row], from: began[row], to: ended[row] ?? Number.POSITIVE_INFINITY };
  }

  /** Standing on the goal is the task's dwell, and no wait. */
  waitsOn(trip, waits) {
    return waits
      .filter(({ place, from, to }) => place !== trip.goal && trip.from < to && from < trip.to)
      .map((wait) => ({ ...wait, from: Math.max(wait.from, trip.from) }));
  }

  statusAt(agent, time) {
    return this.taskAt(agent, time) === undefined ? IDLE : ON_MAP;
  }
}

export const replays = data.replays.map((facts) => new (data.isDay ? Day : Replay)(facts));
export const reserved = data.reserved.map((stay) => new Stay(stay));

/**
 * Where a traveller is `progress` of the way from one place to the next, and its `size` from 0
 * to 1, as it grows when it enters and shrinks when it leaves. Null if it is off the map.
 */
export function inMotion(from, to, progress) {
  const here = from === undefined ? null : places.point(from);
  const there = to === undefined || progress === 0 ? null : places.point(to);
  if (here && there) {
    return { point: here.map((part, axis) => part + (there[axis] - part) * progress), size: 1 };
  }
  if (here) return { point: here, size: 1 - progress };
  return there && { point: there, size: progress };
}
