// A bar for each agent's delay, largest first, on one scale for both plans.

import { counted, element, freshPen, whole } from "./dom.js";
import { agents, data } from "./model.js";
import { colourOf, on, pick, view } from "./view.js";

const TITLE_HEIGHT = 18;
const WIDEST_BAR = 40;

export function delayChart(replay) {
  const canvas = element("canvas", { className: "delays", role: "img" });
  canvas.ariaLabel = `Delays, of which the largest is ${replay.totals["largest delay"]}`;
  const delays = replay.columns.delay;
  const order = agents.filter((agent) => delays[agent] !== null);
  order.sort((one, other) => delays[other] - delays[one]);
  const pitch = () => Math.min(WIDEST_BAR, canvas.clientWidth / order.length);
  const agentAt = (event) => order[Math.floor(event.offsetX / pitch())] ?? null;

  function draw() {
    const [pen, base, step] = [freshPen(canvas), canvas.clientHeight, pitch()];
    const unit = (base - TITLE_HEIGHT) / Math.max(1, data.largestDelay);
    Object.assign(pen, { fillStyle: view.colours.faint, font: "12px system-ui" });
    const title = data.isDay ? "Each agent's largest delay" : "Delays";
    pen.fillText(`${title}, 0 to ${whole(data.largestDelay)}`, 0, 12);
    pen.fillStyle = view.colours.line;
    pen.fillRect(0, TITLE_HEIGHT, canvas.clientWidth, 1);
    const bar = (rank, leastWidth) => {
      const height = Math.max(2, unit * delays[order[rank]]);
      const width = Math.max(leastWidth, step > 3 ? 0.8 * step : step);
      pen.fillStyle = colourOf(replay, order[rank]);
      pen.fillRect(rank * step, base - height, width, height);
    };
    pen.globalAlpha = view.agent === null ? 1 : 0.35;
    for (const rank of order.keys()) bar(rank, 1);
    pen.globalAlpha = 1;
    if (order.includes(view.agent)) bar(order.indexOf(view.agent), 4);
  }

  canvas.addEventListener("click", (event) => pick(agentAt(event)));
  canvas.addEventListener("pointermove", (event) => {
    const agent = agentAt(event);
    canvas.title = agent === null ? "" : `Agent ${agent}: ${counted(delays[agent], "step")}`;
  });
  on("agent", draw);
  on("style", draw);
  new ResizeObserver(draw).observe(canvas);
  return canvas;
}
