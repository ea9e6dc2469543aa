// The picked agent's story: its trip, its waits and who passed meanwhile.

import { camera } from "./camera.js";
import { clock } from "./clock.js";
import { amount, byId, counted, element, link, swatch, whole } from "./dom.js";
import { data, places, replays } from "./model.js";
import { signClass } from "./table.js";
import { taskList } from "./tasks.js";
import { colourOf, on, pick, view } from "./view.js";

const MOST_NAMED = 12;
const MOST_WAITS = 200;

export const agentLink = (agent) => link(() => pick(agent), `agent ${agent}`);
export const withCommas = (parts) => parts.flatMap((part, i) => (i ? [", ", part] : [part]));

function facts(agent) {
  if (data.isDay) return `Starts ${places.where(data.agents.start[agent])}.`;
  const { start, goal, value, cost, release, deadline } = data.agents;
  const parts = [`value ${amount(value[agent])}`, `step cost ${amount(cost[agent])}`];
  if (release[agent]) parts.push(`released at ${whole(release[agent])}`);
  if (deadline[agent] !== null) parts.push(`due by ${whole(deadline[agent])}`);
  return `From ${places.label(start[agent])} to ${places.label(goal[agent])}; ${parts.join(", ")}.`;
}

/** How the trip ended. A delay is split into waiting and the rest, which is a detour. */
function ending(replay, agent, waits) {
  const [arrival, cutOff] = [replay.arrivals[agent], replay.cutOff[agent]];
  if (arrival === null) return cutOff === null ? "Left out." : `Out of time at ${whole(cutOff)}.`;
  const delay = replay.columns.delay[agent];
  if (delay <= 0) return `Arrives at ${whole(arrival)}, without delay.`;
  const waited = waits.reduce((sum, { from, to }) => sum + to - from, 0);
  const split = `${whole(waited)} waiting, ${whole(delay - waited)} on detours`;
  return `Arrives at ${whole(arrival)}, ${counted(delay, "step")} late: ${split}.`;
}

function price(replay, agent) {
  const { bid, payment, utility } = replay.columns;
  const paid = `${payment[agent] < 0 ? "is paid" : "pays"} ${amount(Math.abs(payment[agent]))}`;
  return `Bids ${amount(bid[agent])} and ${paid}, for a utility of ${amount(utility[agent])}.`;
}

/** Why moves failed in an episode, with how often. */
function failures(hindrances) {
  const byReason = [...Map.groupBy(hindrances, ([, , reason]) => reason)];
  return `Failed moves: ${byReason.map(([why, { length }]) => `${why} (${length})`).join(", ")}.`;
}

function waitItem({ place, from, to, inGarage, others, traffic }) {
  const where = inGarage ? "in the garage" : places.where(place);
  const goThere = () => {
    camera.visit(place);
    clock.goTo(from);
  };
  const passers = others.slice(0, MOST_NAMED).map(agentLink);
  if (others.length > MOST_NAMED) passers.push(`${whole(others.length - MOST_NAMED)} more`);
  if (traffic) passers.push(counted(traffic, "reserved path"));
  const meanwhile = passers.length ? ["Passed by ", ...withCommas(passers)] : ["Nobody passed"];
  const headline = `Waits ${counted(to - from, "step")} ${where}, from time ${whole(from)}`;
  return element(
    "li",
    {},
    link(goThere, headline),
    element("p", { className: "faint" }, ...meanwhile),
  );
}

function story(replay, agent) {
  const heading = element("h3", {}, replays.length > 1 ? replay.name : "");
  if (data.isDay) return [heading, ...taskList(replay, agent)];
  const waits = view.waits.get(replay);
  const lines = [ending(replay, agent, waits)];
  if (replay.columns.bid) lines.push(price(replay, agent));
  if (replay.hindrancesOf.has(agent)) lines.push(failures(replay.hindrancesOf.get(agent)));
  if (waits.length > MOST_WAITS) lines.push(`The first ${MOST_WAITS} of its waits follow.`);
  return [
    heading,
    element("p", {}, lines.join(" ")),
    element("ol", {}, ...waits.slice(0, MOST_WAITS).map(waitItem)),
  ];
}

function contents(agent) {
  if (agent === null) {
    const what = data.isDay ? "its tasks and their delays" : "its route and where it waited";
    const hint = `Pick an agent, on the map or in the table, to see ${what}.`;
    return [element("p", { className: "faint" }, hint)];
  }
  const title = element("h2", {}, swatch(colourOf(replays.at(-1), agent)), `Agent ${agent} `);
  if (data.comparison) {
    const { gains, signs } = data.comparison;
    const size = amount(Math.abs(gains[agent]));
    const verdict = [`loses ${size}`, "fares the same", `gains ${size}`][signs[agent] + 1];
    title.append(element("span", { className: signClass(agent) }, verdict));
  }
  return [
    element(
      "div",
      { className: "heading" },
      title,
      link(() => pick(null), "Close"),
    ),
    element("p", { className: "faint" }, facts(agent)),
    ...replays.flatMap((replay) => story(replay, agent)),
  ];
}

export function setUpDetails() {
  const show = () => byId("details").replaceChildren(...contents(view.agent));
  on("agent", show);
  on("style", show);
  show();
}
