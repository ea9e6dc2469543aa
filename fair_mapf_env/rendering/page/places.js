// The map. A place is a vertex's number; `data.py` says how they are given.

const ARROW_ANGLES = { ">": 0, v: Math.PI / 2, "<": Math.PI, "^": -Math.PI / 2 };
const [ARROW_COLOUR, LANE_COLOUR] = ["#68707c", "#3c82dc1e"];
const ARROW_ROOM = 40;
const [MOST_NAMED_JUNCTIONS, LONGEST_NAME] = [400, 24];

function arrowhead(pen, [x, y], angle, reach) {
  const [dx, dy] = [reach * Math.cos(angle), reach * Math.sin(angle)];
  pen.beginPath();
  pen.moveTo(x + dx, y + dy);
  pen.lineTo(x - dx - 0.8 * dy, y - dy + 0.8 * dx);
  pen.lineTo(x - dx / 2, y - dy / 2);
  pen.lineTo(x - dx + 0.8 * dy, y - dy - 0.8 * dx);
  pen.fill();
}

class Places {
  constructor(count, strays) {
    this.count = count;
    this.strays = strays;
  }

  /** A place's [x, y] in units of one agent's width, or null if it cannot be drawn. */
  point(place) {
    return place < this.count ? this.vertexPoint(place) : this.strays[place - this.count].point;
  }

  label(place) {
    return place < this.count ? this.vertexLabel(place) : this.strays[place - this.count].label;
  }

  /** Where a place is, as words that can follow "waits". */
  where(place) {
    return this.between?.[place] ?? `on ${this.label(place)}`;
  }
}

class GridPlaces extends Places {
  constructor({ rows, strays }) {
    super(rows.length * rows[0].length, strays);
    this.width = rows[0].length;
    this.height = rows.length;
    const margin = strays.length ? 1.5 : 0.5;
    this.bounds = [-margin, -margin, this.width - 1 + margin, this.height - 1 + margin];
    this.rows = rows;
    this.hasLanes = rows.some((row) => /[<>^v]/.test(row));
  }

  vertexPoint(place) {
    return [place % this.width, Math.floor(place / this.width)];
  }

  vertexLabel(place) {
    return `(${this.vertexPoint(place).join(", ")})`;
  }

  /** A place and those that are one step from it. */
  around(place) {
    const x = place % this.width;
    const beside = [x > 0 && place - 1, x < this.width - 1 && place + 1];
    return new Set([place, place - this.width, place + this.width, ...beside]);
  }

  /** Walls and lanes as an image with a pixel for each cell, made once for each colour. */
  walls(colour) {
    if (this.wallColour !== colour) {
      this.wallColour = colour;
      this.image = new OffscreenCanvas(this.width, this.height);
      const pen = this.image.getContext("2d");
      this.rows.forEach((row, y) => {
        for (const run of row.matchAll(/(@+)|[<>^v]+/g)) {
          pen.fillStyle = run[1] ? colour : LANE_COLOUR;
          pen.fillRect(run.index, y, run[0].length, 1);
        }
      });
    }
    return this.image;
  }

  draw(pen, lens, colours) {
    const [left, top] = lens.toScreen([-0.5, -0.5]);
    const box = [left, top, this.width * lens.scale, this.height * lens.scale];
    pen.fillStyle = colours.floor;
    pen.fillRect(...box);
    if (lens.scale >= 9) {
      pen.fillStyle = "#0000001c";
      for (let x = 1; x < this.width; x++) pen.fillRect(left + x * lens.scale, top, 1, box[3]);
      for (let y = 1; y < this.height; y++) pen.fillRect(left, top + y * lens.scale, box[2], 1);
    }
    pen.imageSmoothingEnabled = lens.scale < 2;
    pen.drawImage(this.walls(colours.wall), ...box);
    pen.strokeStyle = colours.wall;
    pen.strokeRect(...box);
    if (this.hasLanes && lens.scale >= 3) this.drawArrows(pen, lens);
  }

  /** Small cells have room for an arrow only on every third, and where a lane begins. */
  drawArrows(pen, lens) {
    const [left, top] = lens.toMap([0, 0]).map((part) => Math.max(0, Math.floor(part)));
    const [right, bottom] = lens.toMap([lens.width, lens.height]).map(Math.ceil);
    const [stride, reach] = [lens.scale >= 7 ? 1 : 3, Math.max(2.75, 0.2 * lens.scale)];
    pen.fillStyle = ARROW_COLOUR;
    this.rows.slice(top, bottom + 1).forEach((row, down) => {
      for (const { 0: arrow, index } of row.slice(left, right + 1).matchAll(/[<>^v]/g)) {
        const [x, y] = [left + index, top + down];
        const [along, before] = "<>".includes(arrow) ? [x, row[x - 1]] : [y, this.rows[y - 1]?.[x]];
        if (along % stride === 0 || before !== arrow)
          arrowhead(pen, lens.toScreen([x, y]), ARROW_ANGLES[arrow], reach);
      }
    });
  }

  /** A cell needs no name: it is seen where it lies. */
  nameAt() {
    return "";
  }
}

/** `roadmap.py` says what the shapes are. The junctions come first, and only they have `labels`. */
class GraphPlaces extends Places {
  constructor({ points, roads, arrows, labels, nameSides, between, strays }) {
    super(points.length, strays);
    Object.assign(this, { points, arrows, labels, nameSides, between });
    this.hasLongRoads = labels.length < points.length;
    const most = (axis) => points.reduce((far, point) => Math.max(far, point[axis]), 0);
    // Names keep their size in pixels, so the margin that holds them grows with the map.
    const margin = Math.max(1, most(0) / 20, most(1) / 20);
    this.bounds = [-1.2 * margin, -margin, most(0) + 1.2 * margin, most(1) + margin];
    this.neighbours = points.map((_, place) => [place]);
    this.lines = new Path2D();
    for (const road of roads) {
      this.lines.moveTo(...points[road[0]]);
      road.slice(1).forEach((place, before) => {
        this.neighbours[place].push(road[before]);
        this.neighbours[road[before]].push(place);
        this.lines.lineTo(...points[place]);
      });
    }
  }

  vertexPoint(place) {
    return this.points[place];
  }

  vertexLabel(place) {
    return this.labels[place] ?? this.between[place];
  }

  around(place) {
    return new Set(this.neighbours[place]);
  }

  /** The name of a junction under a pixel, for which the map may have had no room. */
  nameAt(pixel, lens) {
    const [x, y] = lens.toMap(pixel);
    const away = (place) => Math.hypot(this.points[place][0] - x, this.points[place][1] - y);
    const nearest = this.labels.reduce((best, _, i) => (away(i) < away(best) ? i : best), 0);
    return away(nearest) * lens.scale <= 9 ? this.labels[nearest] : "";
  }

  draw(pen, lens, colours) {
    pen.fillStyle = colours.floor;
    pen.fillRect(0, 0, lens.width, lens.height);
    pen.save();
    pen.translate(...lens.toScreen([0, 0]));
    pen.scale(lens.scale, lens.scale);
    const width = this.hasLongRoads
      ? Math.min(36, Math.max(2.5, lens.scale / 2))
      : Math.min(0.12 * lens.scale, 2);
    Object.assign(pen, { lineWidth: width / lens.scale, lineJoin: "round", lineCap: "round" });
    pen.strokeStyle = this.hasLongRoads ? "#14284622" : "#00000040";
    pen.stroke(this.lines);
    pen.restore();
    pen.fillStyle = ARROW_COLOUR;
    for (const [x, y, angle, room] of this.arrows) {
      const at = lens.toScreen([x, y]);
      if (room * lens.scale >= ARROW_ROOM && lens.shows(...at))
        arrowhead(pen, at, angle, Math.min(9, Math.max(4, lens.scale / 4)));
    }
    const seen = this.points
      .map((point, place) => ({ place, at: lens.toScreen(point) }))
      .filter(({ at }) => lens.shows(...at));
    const junctions = seen.filter(({ place }) => place < this.labels.length);
    const areFew = junctions.length <= MOST_NAMED_JUNCTIONS;
    const dot = Math.min(5, Math.max(areFew ? 2 : 1, lens.scale / 7));
    for (const { place, at } of lens.scale >= 8 ? seen : junctions) {
      const isJunction = place < this.labels.length;
      pen.fillStyle = isJunction ? colours.wall : "#14284650";
      pen.beginPath();
      pen.arc(...at, isJunction ? dot : dot / 2, 0, 2 * Math.PI);
      pen.fill();
    }
    pen.fillStyle = colours.wall;
    if (areFew) this.writeNames(pen, lens, junctions);
  }

  /** Each junction's name, unless it would touch a junction or a name that is there already. */
  writeNames(pen, lens, junctions) {
    Object.assign(pen, { font: "12px system-ui", textAlign: "center", textBaseline: "middle" });
    const taken = junctions.map(({ at }) => ({ middle: at, half: [3, 3] }));
    const [canvas, gap] = [[lens.width, lens.height], Math.max(6, lens.radius + 2)];
    for (const { place, at } of junctions) {
      const label = this.labels[place];
      const name = label.length > LONGEST_NAME ? `${label.slice(0, LONGEST_NAME - 3)}...` : label;
      const half = [pen.measureText(name).width / 2 + 2, 7];
      const beside = (way) =>
        at.map((part, i) =>
          Math.min(Math.max(part + way[i] * (half[i] + gap), half[i]), canvas[i] - half[i]),
        );
      const isClear = (middle) =>
        [{ middle: at, half: [0.8 * gap, 0.8 * gap] }, ...taken].every((box) =>
          middle.some((part, i) => Math.abs(part - box.middle[i]) >= half[i] + box.half[i]),
        );
      const middle = [this.nameSides[place], [0, 1], [0, -1]].map(beside).find(isClear);
      if (!middle) continue;
      taken.push({ middle, half });
      pen.fillText(name, ...middle);
    }
  }
}

export const placesOf = (map) => (map.rows ? new GridPlaces(map) : new GraphPlaces(map));
