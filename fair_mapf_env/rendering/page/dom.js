// Elements and numbers. Text reaches the page only as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

/** An element with the given properties and children, which may be strings. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function link(onclick, ...children) {
  return element("button", { type: "button", className: "link", onclick }, ...children);
}

/** A small symbol: a disc, or the "ring", "square" or "diamond" that `shape` names. */
export function swatch(colour, shape = "") {
  const made = element("span", { className: `swatch ${shape}` });
  made.style.color = colour;
  return made;
}

export const whole = (number) => number.toLocaleString("en-US");

export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

/** A welfare or a price in a few characters, whatever its size. */
export function amount(number) {
  const size = Math.abs(number);
  return size === 0 || (size >= 0.001 && size < 1000) ? number.toFixed(3) : number.toExponential(2);
}

/** The colours of the style sheet, for drawing on a canvas. */
export function theme() {
  const style = getComputedStyle(document.documentElement);
  const names = [
    "ink",
    "faint",
    "line",
    "floor",
    "wall",
    "traffic",
    "accent",
    "gain",
    "loss",
    "alarm",
  ];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

/** A cleared pen for `canvas` that counts in CSS pixels and is sharp on any screen. */
export function freshPen(canvas) {
  const width = Math.round(canvas.clientWidth * devicePixelRatio);
  const height = Math.round(canvas.clientHeight * devicePixelRatio);
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}
