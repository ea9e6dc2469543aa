// How agents are drawn, and the legend that explains it.

import { byId, element, swatch, theme, whole } from "./dom.js";
import { data, reserved } from "./model.js";
import { announce, on, redraw, view } from "./view.js";

/** Each shade of delay that can occur, with its span. This inverts `colours.delay_shade`. */
function delayKey() {
  const last = (shade) => Math.floor((shade * data.largestDelay) / (data.delayColours.length - 1));
  return data.delayColours.flatMap((colour, shade) => {
    const [from, to] = [shade ? last(shade - 1) + 1 : 0, last(shade)];
    const span = from === to ? whole(to) : `${whole(from)} to ${whole(to)}`;
    return from > to ? [] : [[colour, "", shade ? span : "no delay"]];
  });
}

/** Each entry of the legend as [colour, shape, meaning]. */
function legend() {
  const { faint, gain, loss, ink } = view.colours;
  const colours = {
    agent: [[faint, "", "agent"]],
    delay: delayKey(),
    gain: [
      [gain, "", "better off"],
      [loss, "", "worse off"],
      [data.delayColours[0], "", "unchanged"],
    ],
  };
  return [
    ...colours[view.colouring],
    [faint, "square", "goal"],
    data.hasGarage && [faint, "ring", "start, while in the garage"],
    reserved.length && [ink, "diamond", "reserved traffic"],
  ].filter(Boolean);
}

function showLegend() {
  const entry = ([colour, shape, meaning]) => element("span", {}, swatch(colour, shape), meaning);
  byId("legend").replaceChildren(...legend().map(entry));
}

export function setUpOptions() {
  const colourings = ["agent", "delay", ...(data.comparison ? ["gain"] : [])];
  byId("colouring").append(...colourings.map((name) => element("option", {}, name)));
  byId("colouring").value = view.colouring;
  byId("colouring").onchange = ({ target }) => {
    view.colouring = target.value;
    announce("style");
  };
  for (const option of ["goals", "routes"]) {
    byId(option).checked = view[option];
    byId(option).onchange = ({ target }) => {
      view[option] = target.checked;
      redraw();
    };
  }
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
    view.colours = theme();
    announce("style");
  });
  on("style", showLegend);
  showLegend();
}
