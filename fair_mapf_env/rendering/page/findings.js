// What the reader should see first: the faults of an invalid plan, and who gains and loses.

import { camera } from "./camera.js";
import { clock } from "./clock.js";
import { agentLink, withCommas } from "./details.js";
import { byId, counted, element, link, whole } from "./dom.js";
import { agents, data, replays } from "./model.js";
import { signed } from "./table.js";
import { on, pick, view } from "./view.js";

const MOST_NAMED_EACH_WAY = 3;
const faults = replays.flatMap((replay) => replay.faults);

function goToFault(fault) {
  pick(null);
  view.fault = fault;
  camera.visit(fault.place);
  clock.goTo(fault.time);
  fault.item.ariaCurrent = true;
}

export function goToNextFault() {
  if (faults.length) goToFault(faults[(faults.indexOf(view.fault) + 1) % faults.length]);
}

function faultList({ name, faults: listed, faultCount }) {
  const cut = faultCount > listed.length ? `; the first ${whole(listed.length)} follow` : "";
  for (const fault of listed)
    fault.item = element(
      "li",
      {},
      link(() => goToFault(fault), fault.text),
    );
  return [
    element("h2", {}, `${name || "This plan"} is invalid: ${counted(faultCount, "fault")}${cut}`),
    element("ol", {}, ...listed.map((fault) => fault.item)),
  ];
}

/** A line on those who gain most (`sign` 1) or lose most (-1), if anybody does. */
function extremes(sign) {
  const { gains, signs } = data.comparison;
  const found = agents.filter((agent) => signs[agent] === sign);
  found.sort((one, other) => sign * (gains[other] - gains[one]));
  const named = found
    .slice(0, MOST_NAMED_EACH_WAY)
    .map((agent) => element("span", {}, agentLink(agent), ` (${signed(gains[agent])})`));
  const [className, label] = sign > 0 ? ["gain", "Gain most: "] : ["loss", "Lose most: "];
  const line = [element("span", { className }, label), ...withCommas(named)];
  return element("p", { hidden: !named.length }, ...line);
}

export function setUpFindings() {
  byId("faults").hidden = !faults.length;
  byId("faults").append(...replays.filter((replay) => replay.faultCount).flatMap(faultList));
  on("agent", () => {
    for (const fault of faults) fault.item.ariaCurrent = false;
  });
  if (data.comparison) {
    byId("verdict").hidden = false;
    byId("verdict").append(element("h2", {}, data.comparison.text), extremes(1), extremes(-1));
  }
}
