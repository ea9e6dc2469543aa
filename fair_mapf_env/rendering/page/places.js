// The map. A place is a vertex's number; `data.py` says how they are given.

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
}

class GridPlaces extends Places {
  constructor({ rows, strays }) {
    super(rows.length * rows[0].length, strays);
    this.width = rows[0].length;
    this.height = rows.length;
    const margin = strays.length ? 1.5 : 0.5;
    this.bounds = [-margin, -margin, this.width - 1 + margin, this.height - 1 + margin];
    this.rows = rows;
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

  /** The walls as an image with a pixel for each cell, which is made once for each colour. */
  walls(colour) {
    if (this.wallColour !== colour) {
      this.wallColour = colour;
      this.image = new OffscreenCanvas(this.width, this.height);
      const pen = this.image.getContext("2d");
      pen.fillStyle = colour;
      this.rows.forEach((row, y) => {
        for (const run of row.matchAll(/@+/g)) pen.fillRect(run.index, y, run[0].length, 1);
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
  }
}

class GraphPlaces extends Places {
  constructor({ points, edges, labels, strays }) {
    super(points.length, strays);
    Object.assign(this, { points, labels });
    const most = (axis) => points.reduce((far, point) => Math.max(far, point[axis]), 0);
    this.bounds = [-1.2, -1, most(0) + 1.2, most(1) + 1];
    this.neighbours = points.map((_, place) => [place]);
    this.lines = new Path2D();
    for (const [one, other] of edges) {
      this.neighbours[one].push(other);
      this.neighbours[other].push(one);
      this.lines.moveTo(...points[one]);
      this.lines.lineTo(...points[other]);
    }
  }

  vertexPoint(place) {
    return this.points[place];
  }

  vertexLabel(place) {
    return this.labels[place];
  }

  around(place) {
    return new Set(this.neighbours[place]);
  }

  draw(pen, lens, colours) {
    pen.fillStyle = colours.floor;
    pen.fillRect(0, 0, lens.width, lens.height);
    pen.save();
    pen.translate(...lens.toScreen([0, 0]));
    pen.scale(lens.scale, lens.scale);
    Object.assign(pen, { strokeStyle: "#00000040", lineWidth: Math.min(0.12, 2 / lens.scale) });
    pen.stroke(this.lines);
    pen.restore();
    Object.assign(pen, { fillStyle: colours.wall, font: "12px system-ui", textAlign: "center" });
    const dot = Math.min(5, Math.max(1, lens.scale / 7));
    this.points.forEach((point, place) => {
      const [x, y] = lens.toScreen(point);
      if (!lens.shows(x, y)) return;
      pen.beginPath();
      pen.arc(x, y, dot, 0, 2 * Math.PI);
      pen.fill();
      if (lens.scale >= 28) pen.fillText(this.labels[place].slice(0, 24), x, y + lens.radius + 16);
    });
  }
}

export const placesOf = (map) => (map.rows ? new GridPlaces(map) : new GraphPlaces(map));
