// One replay's share of the page: its name, its totals, its map and its delays.

import { camera, steerBy } from "./camera.js";
import { clock } from "./clock.js";
import { delayChart } from "./delays.js";
import { element, freshPen, whole } from "./dom.js";
import { places, STATUSES } from "./model.js";
import { Painter } from "./painter.js";
import { on, pick, redraw, view } from "./view.js";

function totals(replay) {
  const figures = Object.entries(replay.totals).map(([name, text]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, text)),
  );
  return element("dl", { className: "totals" }, ...figures);
}

function censusText(statuses) {
  const groups = Map.groupBy(statuses, (status) => status);
  const found = STATUSES.filter((status) => groups.has(status));
  return found.map((status) => `${whole(groups.get(status).length)} ${status}`).join(", ");
}

function tooltip({ replay, time }, agent) {
  const place = replay.placeAt(agent, time);
  return `Agent ${agent}${place === undefined ? "" : `, ${places.where(place)}`}`;
}

export function stage(replay) {
  const canvas = element("canvas", { className: "map", role: "img", ariaLabel: "The map" });
  // The map lies on a canvas of its own, which need not be drawn again while agents move.
  const ground = element("canvas", { className: "ground" });
  let groundKey = "";
  const census = element("p", { className: "census faint" });
  let painted = null;

  on("frame", () => {
    painted = new Painter(canvas, replay, clock.now()).paint();
    const key = JSON.stringify([painted.lens, view.colours, devicePixelRatio]);
    if (key !== groundKey) places.draw(freshPen(ground), painted.lens, view.colours);
    groundKey = key;
    census.textContent = censusText(painted.statuses);
    canvas.classList.toggle("zoomed", camera.zoom > 1);
  });
  steerBy(canvas, (pixel) => pick(painted.agentAt(pixel)));
  canvas.addEventListener("pointermove", (event) => {
    if (!painted) return;
    const pixel = [event.offsetX, event.offsetY];
    const agent = painted.agentAt(pixel);
    canvas.classList.toggle("pointing", agent !== null);
    canvas.title = agent === null ? places.nameAt(pixel, painted.lens) : tooltip(painted, agent);
  });
  new ResizeObserver(redraw).observe(canvas);

  const parts = [
    element("h2", {}, replay.name),
    totals(replay),
    ground,
    canvas,
    census,
    delayChart(replay),
  ];
  return element("section", { className: "stage" }, ...parts);
}
