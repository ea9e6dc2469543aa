// The controls of the clock and the camera.

import { camera } from "./camera.js";
import { clock, lastStop, positionOf, SPEEDS, stops } from "./clock.js";
import { byId, counted, element, freshPen, whole } from "./dom.js";
import { replays } from "./model.js";
import { on, view } from "./view.js";

export const ZOOM_STEP = 1.5;

/** How many agents move at each stop, over all replays. */
function activity() {
  const stopOf = new Map(stops.map((time, stop) => [time, stop]));
  const moving = new Int32Array(stops.length);
  for (const stay of replays.flatMap((replay) => replay.stays.flat())) {
    const first = stopOf.get(stay.entry);
    stay.places.forEach((place, step) => {
      if (place !== stay.places[step + 1]) moving[first + step]++;
    });
  }
  return moving;
}

/** Above the slider: the traffic over time, a dotted line for each skip and a red one for a fault. */
function drawActivity(canvas, moving) {
  const [pen, height] = [freshPen(canvas), canvas.clientHeight];
  const pitch = canvas.clientWidth / Math.max(1, lastStop);
  const most = moving.reduce((one, other) => Math.max(one, other), 1);
  pen.moveTo(0, height);
  moving.forEach((count, stop) => {
    pen.lineTo(stop * pitch, height * (1 - count / most));
  });
  pen.lineTo(canvas.clientWidth, height);
  Object.assign(pen, { fillStyle: view.colours.accent, globalAlpha: 0.25 });
  pen.fill();
  Object.assign(pen, { fillStyle: view.colours.faint, globalAlpha: 1 });
  for (let stop = 0; stop < lastStop; stop++) {
    if (stops[stop + 1] === stops[stop] + 1) continue;
    for (let y = 0; y < height; y += 4) pen.fillRect((stop + 0.5) * pitch - 1, y, 2, 2);
  }
  pen.fillStyle = view.colours.alarm;
  for (const time of replays.flatMap((replay) => [...replay.faultsAt.keys()])) {
    pen.fillRect(Math.min(positionOf(time) * pitch, canvas.clientWidth - 1) - 1, 0, 2, height);
  }
}

function showClock() {
  const { time, skipped } = clock.now();
  byId("play").ariaLabel = clock.isPlaying ? "Pause" : "Play";
  byId("scrub").value = Math.floor(clock.position);
  byId("scrub").ariaValueText = `time ${time}`;
  byId("speed").value = clock.speed;
  if (document.activeElement !== byId("time")) byId("time").value = time;
  byId("notice").hidden = !skipped;
  if (skipped) byId("notice").value = `Skipping ${counted(skipped, "step")} with an empty map`;
}

export function setUpTransport() {
  byId("play").onclick = () => clock.toggle();
  byId("back").onclick = () => clock.step(-1);
  byId("forward").onclick = () => clock.step(1);
  byId("zoom-in").onclick = () => camera.zoomBy(ZOOM_STEP);
  byId("zoom-out").onclick = () => camera.zoomBy(1 / ZOOM_STEP);
  byId("fit").onclick = () => camera.fit();
  byId("scrub").max = lastStop;
  byId("scrub").oninput = ({ target }) => clock.seek(target.valueAsNumber);
  byId("time").onchange = ({ target }) => {
    clock.goTo(Math.round(target.valueAsNumber) || 0);
    target.value = clock.now().time;
  };
  byId("end").append(`of ${whole(stops[lastStop])}`);
  byId("speed").append(...SPEEDS.map((value) => element("option", { value }, `${value} steps/s`)));
  byId("speed").onchange = ({ target }) => {
    clock.speed = Number(target.value);
  };
  on("frame", showClock);

  const moving = activity();
  const draw = () => drawActivity(byId("activity"), moving);
  on("style", draw);
  new ResizeObserver(draw).observe(byId("activity"));
}
