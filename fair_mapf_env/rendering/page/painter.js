// One frame of one map.

import { Lens } from "./camera.js";
import { freshPen, whole } from "./dom.js";
import { agents, data, IN_GARAGE, inMotion, ON_MAP, places, reserved } from "./model.js";
import { colourOf, view } from "./view.js";

const DIMMED = 0.35;
const LEAST_ROUND_RADIUS = 2.5;
const LEAST_NUMBERED_RADIUS = 5.5;

export class Painter {
  constructor(canvas, replay, { time, progress }) {
    Object.assign(this, { replay, time, progress, pen: freshPen(canvas), lens: new Lens(canvas) });
    this.statuses = agents.map((agent) => replay.statusAt(agent, time));
    /** What can be clicked, as {agent, at}. */
    this.targets = [];
    this.faults = replay.faultsAt.get(time) ?? [];
    /** The picked agent's trip, and its waits on that. */
    this.trip = view.agent === null ? null : replay.tripAt(view.agent, time);
    this.waits = this.trip ? replay.waitsOn(this.trip, view.waits.get(replay)) : [];
    const met = [view.agent, ...this.waits.flatMap((wait) => wait.others)];
    const involved = view.fault?.agents ?? (view.agent === null ? null : met);
    this.involved = involved && new Set(involved);
  }

  paint() {
    const { pen, statuses } = this;
    Object.assign(pen, { lineJoin: "round", lineCap: "round" });
    Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
    const travelling = agents.filter((agent) => [IN_GARAGE, ON_MAP].includes(statuses[agent]));
    if (view.routes) for (const agent of travelling) this.route(agent, this.time, 0.07, 0.6);
    if (view.goals) for (const agent of travelling) this.goal(agent);
    if (this.trip) this.pickedTrip(view.agent);
    for (const agent of travelling) if (statuses[agent] === IN_GARAGE) this.waitingRing(agent);
    for (const stay of reserved) this.traffic(stay);
    for (const agent of agents) this.agent(agent);
    for (const wait of this.waits) this.waitBadge(wait);
    for (const fault of this.faults) this.fault(fault);
    return this;
  }

  /** The pixel of a map's point, or null if there is none or it is out of sight. */
  pixel(point) {
    const found = point && this.lens.toScreen(point);
    return found && this.lens.shows(...found) ? found : null;
  }

  /** Take up an agent's colour, dimmed if the reader is looking at others. */
  ink(agent, opacity = 1) {
    this.pen.fillStyle = this.pen.strokeStyle = colourOf(this.replay, agent);
    this.pen.globalAlpha = opacity * (this.involved?.has(agent) === false ? DIMMED : 1);
    this.pen.lineWidth = Math.max(1, this.lens.radius / 5);
  }

  circle([x, y], radius) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
  }

  number(agent, [x, y], radius, colour = colourOf(this.replay, agent)) {
    if (radius < LEAST_NUMBERED_RADIUS) return;
    const size = radius * Math.min(1.25, 2.7 / String(agent).length);
    this.pen.fillStyle = colour;
    this.pen.font = `600 ${Math.round(size)}px system-ui`;
    this.pen.fillText(agent, x, y + 0.5);
  }

  /** An agent's route from the time `from` on. `width` is a share of an agent's width. */
  route(agent, from, width, opacity) {
    this.ink(agent, opacity);
    this.pen.lineWidth = Math.max(8 * width + 0.5, 2.5 * this.lens.radius * width);
    this.pen.beginPath();
    for (const stay of this.replay.stays[agent]) {
      const end = this.replay.tripAt(agent, this.time).to + 1 - stay.entry;
      const ahead = [...stay.places.subarray(Math.max(0, from - stay.entry), end)];
      const line = ahead.map((place) => places.point(place)).filter(Boolean);
      line.forEach((point, i) => {
        this.pen[i ? "lineTo" : "moveTo"](...this.lens.toScreen(point));
      });
    }
    this.pen.stroke();
  }

  pickedTrip(agent) {
    this.route(agent, this.trip.from, 0.25, 0.35);
    this.route(agent, this.time, 0.25, 0.9);
    this.goal(agent, Math.max(6, this.lens.radius));
  }

  goal(agent, half = this.lens.radius) {
    const at = this.pixel(places.point(this.replay.tripAt(agent, this.time).goal));
    if (!at) return;
    const box = [at[0] - half, at[1] - half, 2 * half, 2 * half];
    Object.assign(this.pen, { fillStyle: view.colours.floor, globalAlpha: 1 });
    this.pen.fillRect(...box);
    this.ink(agent, 0.14);
    this.pen.fillRect(...box);
    this.ink(agent, 0.8);
    this.pen.lineWidth = Math.max(1, half / 8);
    this.pen.strokeRect(...box);
    this.number(agent, at, 0.9 * this.lens.radius);
  }

  waitingRing(agent) {
    const at = this.pixel(places.point(data.agents.start[agent]));
    if (!at) return;
    this.ink(agent);
    this.circle(at, 0.8 * this.lens.radius);
    this.pen.fillStyle = "#fff";
    this.pen.fill();
    this.pen.stroke();
    this.number(agent, at, 0.8 * this.lens.radius);
    this.targets.push({ agent, at });
  }

  traffic(stay) {
    const motion = inMotion(stay.placeAt(this.time), stay.placeAt(this.time + 1), this.progress);
    const at = this.pixel(motion?.point);
    if (!at) return;
    const [x, y, reach] = [...at, 1.15 * this.lens.radius * motion.size];
    Object.assign(this.pen, { fillStyle: view.colours.traffic, globalAlpha: 1 });
    this.pen.fill(
      new Path2D(`M${x - reach} ${y}L${x} ${y - reach}l${reach} ${reach}L${x} ${y + reach}`),
    );
  }

  agent(agent) {
    const { pen, replay, time } = this;
    const motion = inMotion(
      replay.placeAt(agent, time),
      replay.placeAt(agent, time + 1),
      this.progress,
    );
    const at = this.pixel(motion?.point);
    if (!at) return;
    const isPicked = agent === view.agent;
    let radius = Math.max(this.lens.radius, isPicked ? 5 : 0) * motion.size;
    const rivals = this.progress ? [] : this.collidingWith(agent);
    if (rivals.length > 1) {
      // Agents on one place stand in a circle, so that none is hidden.
      const angle = (2 * Math.PI * rivals.indexOf(agent)) / rivals.length;
      radius *= 0.6;
      at[0] -= radius * Math.cos(angle);
      at[1] += radius * Math.sin(angle);
    }
    this.ink(agent);
    // An agent that rests on its goal takes the goal's shape, and squares are quicker to draw.
    if (radius < LEAST_ROUND_RADIUS || (data.parks && this.statuses[agent] === "arrived")) {
      pen.fillRect(at[0] - radius, at[1] - radius, 2 * radius, 2 * radius);
    } else {
      this.circle(at, radius);
      pen.fill();
    }
    this.number(agent, at, radius, "#fff");
    if (isPicked) {
      Object.assign(pen, { strokeStyle: "#20242c", lineWidth: 2 });
      this.circle(at, radius + 3);
      pen.stroke();
    }
    this.targets.push({ agent, at });
  }

  /** All who are at fault on the place where `agent` stands. */
  collidingWith(agent) {
    const place = this.replay.placeAt(agent, this.time);
    const suspects = this.faults.flatMap((fault) => (fault.place === place ? fault.agents : []));
    return [...new Set(suspects)].filter((each) => this.replay.placeAt(each, this.time) === place);
  }

  /** The length of a wait, in a label at the corner of its place. */
  waitBadge({ place, from, to }) {
    const at = this.pixel(places.point(place));
    if (!at) return;
    const { pen } = this;
    Object.assign(pen, { globalAlpha: 1, fillStyle: "#20242c", font: "600 11px system-ui" });
    const text = `+${whole(to - from)}`;
    const width = pen.measureText(text).width + 8;
    const x = Math.min(at[0] + this.lens.radius / 2, this.lens.width - width);
    const y = Math.max(0, at[1] - this.lens.radius / 2 - 15);
    pen.beginPath();
    pen.roundRect(x, y, width, 15, 7);
    pen.fill();
    pen.fillStyle = "#fff";
    pen.fillText(text, x + width / 2, y + 8);
  }

  fault({ place }) {
    const at = this.pixel(places.point(place));
    if (!at) return;
    Object.assign(this.pen, { globalAlpha: 1, strokeStyle: view.colours.alarm, lineWidth: 4 });
    this.circle(at, 1.2 * this.lens.radius + 5);
    this.pen.stroke();
  }

  /** The agent that is drawn nearest to a pixel, and on top, or null if none is near. */
  agentAt([x, y]) {
    let [nearest, least] = [null, Math.max(this.lens.radius, 9)];
    for (const { agent, at } of this.targets) {
      const distance = Math.hypot(at[0] - x, at[1] - y);
      if (distance <= least) [nearest, least] = [agent, distance];
    }
    return nearest;
  }
}
