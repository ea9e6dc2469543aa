// The keyboard. One table gives both what the keys do and the help that lists them.

import { camera } from "./camera.js";
import { clock, lastStop } from "./clock.js";
import { byId, element } from "./dom.js";
import { goToNextFault } from "./findings.js";
import { ZOOM_STEP } from "./transport.js";
import { pick } from "./view.js";

const PAN_STEP = 0.1;

/** Each line of help as [keys as shown, meaning, action by `KeyboardEvent.key` in lower case]. */
function bindings(table) {
  const step = (sign) => (event) => clock.step(sign * (event.shiftKey ? 10 : 1));
  const zoom = (power) => () => camera.zoomBy(ZOOM_STEP ** power);
  const pan = (across, down) => () => camera.pan(across * PAN_STEP, down * PAN_STEP);
  return [
    ["Space", "Play or pause", { " ": () => clock.toggle() }],
    ["Left, Right", "One step; ten with Shift", { arrowleft: step(-1), arrowright: step(1) }],
    [
      "Home, End",
      "The start, the end",
      { home: () => clock.seek(0), end: () => clock.seek(lastStop) },
    ],
    [
      "[ ]",
      "Slower, faster",
      { "[": () => clock.changeSpeed(-1), "]": () => clock.changeSpeed(1) },
    ],
    ["+ -", "Zoom", { "+": zoom(1), "=": zoom(1), "-": zoom(-1) }],
    ["W A S D", "Pan", { w: pan(0, -1), a: pan(-1, 0), s: pan(0, 1), d: pan(1, 0) }],
    ["0", "The whole map", { 0: () => camera.fit() }],
    [
      "N, P",
      "The table's next or previous agent",
      { n: () => table.pickNext(1), p: () => table.pickNext(-1) },
    ],
    ["F", "The next fault", { f: goToNextFault }],
    ["Esc", "Pick nobody", { escape: () => pick(null) }],
  ];
}

/** Whether the control that has the focus needs this key itself. */
function isTaken({ target, key }) {
  if (target.matches("select, [type=number]")) return true;
  // After a click the focus stays on a button, but Space should still play.
  return key === " " && target.matches("button, [type=checkbox]") && target === tabbedTo;
}

let tabbedTo = null;

export function setUpKeys(table) {
  const lines = bindings(table);
  const actions = new Map(lines.flatMap(([, , byKey]) => Object.entries(byKey)));
  for (const [keys, meaning] of lines) {
    byId("keys")
      .querySelector("dl")
      .append(element("dt", {}, keys), element("dd", {}, meaning));
  }
  document.addEventListener("focusin", ({ target }) => {
    tabbedTo = target.matches(":focus-visible") ? target : null;
  });
  document.addEventListener("keydown", (event) => {
    const action = actions.get(event.key.toLowerCase());
    if (!action || event.ctrlKey || event.metaKey || event.altKey || isTaken(event)) return;
    // Esc also closes the help, which is the browser's doing.
    if (event.key !== "Escape") event.preventDefault();
    action(event);
  });
}
