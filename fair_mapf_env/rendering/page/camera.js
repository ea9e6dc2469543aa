// Zoom and pan, which all maps share.

import { agents, places } from "./model.js";
import { redraw } from "./view.js";

const [LEFT, TOP, RIGHT, BOTTOM] = places.bounds;
const [MAP_WIDTH, MAP_HEIGHT] = [RIGHT - LEFT, BOTTOM - TOP];
export const MAP_SHAPE = MAP_WIDTH / MAP_HEIGHT;
const MOST_ZOOM = Math.max(2, MAP_WIDTH / 3, MAP_HEIGHT / 3);
const CLOSE_UP_SPAN = 24;
const MOST_PIXELS_A_UNIT = 110;
const MOST_CLICK_DRIFT = 4;
// Long roads leave most of the picture empty, so a few agents can be large enough for numbers.
const LEAST_RADIUS = places.hasLongRoads && agents.length <= 60 ? 6.5 : 1.8;

const clamp = (number, least, most) => Math.min(Math.max(number, least), most);

export const camera = {
  zoom: 1,
  centre: [(LEFT + RIGHT) / 2, (TOP + BOTTOM) / 2],

  moveTo([x, y]) {
    this.centre = [clamp(x, LEFT, RIGHT), clamp(y, TOP, BOTTOM)];
    redraw();
  },

  fit() {
    this.zoom = 1;
    this.moveTo([(LEFT + RIGHT) / 2, (TOP + BOTTOM) / 2]);
  },

  /** Zoom, and keep the map's point `anchor` where it is on the screen. */
  zoomBy(factor, anchor = this.centre) {
    const before = this.zoom;
    this.zoom = clamp(before * factor, 1, MOST_ZOOM);
    if (this.zoom === 1) this.fit();
    else
      this.moveTo(anchor.map((part, i) => part + ((this.centre[i] - part) * before) / this.zoom));
  },

  /** Pan by shares of what is seen. */
  pan(across, down) {
    const span = Math.max(MAP_WIDTH, MAP_HEIGHT) / this.zoom;
    this.moveTo([this.centre[0] + across * span, this.centre[1] + down * span]);
  },

  /** Bring a place to the middle, near enough to tell agents apart. A small map stays whole. */
  visit(place) {
    const point = places.point(place);
    this.zoom = Math.max(this.zoom, Math.max(MAP_WIDTH, MAP_HEIGHT) / CLOSE_UP_SPAN);
    if (point && this.zoom > 1) this.moveTo(point);
  },
};

/** How the camera sees the map through one canvas, just now. */
export class Lens {
  constructor(canvas) {
    this.width = canvas.clientWidth;
    this.height = canvas.clientHeight;
    const fitted = Math.min((this.width - 2) / MAP_WIDTH, (this.height - 2) / MAP_HEIGHT);
    this.scale = camera.zoom * clamp(fitted, 0.001, MOST_PIXELS_A_UNIT);
    /** An agent's radius in pixels. */
    this.radius = clamp(0.38 * this.scale, LEAST_RADIUS, 28);
    this.origin = [this.width, this.height].map(
      (side, i) => side / 2 - camera.centre[i] * this.scale,
    );
  }

  toScreen([x, y]) {
    return [this.origin[0] + x * this.scale, this.origin[1] + y * this.scale];
  }

  toMap([x, y]) {
    return [(x - this.origin[0]) / this.scale, (y - this.origin[1]) / this.scale];
  }

  shows(x, y) {
    const margin = 2 * this.radius;
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  }
}

/** Let dragging, pinching and the wheel move the camera. `onClick` gets a pixel that was clicked. */
export function steerBy(canvas, onClick) {
  const pointers = new Map();
  let drift = 0;
  const pixel = (event) => [event.offsetX, event.offsetY];
  const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    drift = pointers.size ? Number.POSITIVE_INFINITY : 0;
    pointers.set(event.pointerId, pixel(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to, lens] = [pointers.get(event.pointerId), pixel(event), new Lens(canvas)];
    if (!from) return;
    const other = [...pointers.values()].find((each) => each !== from);
    pointers.set(event.pointerId, to);
    drift += apart(from, to);
    if (other) camera.zoomBy(apart(to, other) / (apart(from, other) || 1), lens.toMap(other));
    else camera.moveTo(camera.centre.map((part, i) => part - (to[i] - from[i]) / lens.scale));
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && drift <= MOST_CLICK_DRIFT) onClick(pixel(event));
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("wheel", (event) => {
    // At full view there is nothing to zoom out of, so the page may scroll.
    if (camera.zoom === 1 && event.deltaY > 0) return;
    event.preventDefault();
    camera.zoomBy(Math.exp(-event.deltaY / 400), new Lens(canvas).toMap(pixel(event)));
  });
}
