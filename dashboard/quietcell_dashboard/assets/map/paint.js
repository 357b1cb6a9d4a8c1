// Turns the server's layers (figures/layers.py, figures/plan.py) into things that draw themselves.
//
// Each has draw(view), and may have hit(view, x, y), which gives a tip and perhaps a position.
// A canvas keeps only seven digits, so every path counts from its own first corner.
(function (quietcell) {
  "use strict";

  const STEP_M = 0.05;
  const INK = "#14232e";
  const FONT = "Inter, system-ui, sans-serif";
  const probe = document.createElement("canvas").getContext("2d");

  const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];
  const pick = (oneOrEach, index) => (Array.isArray(oneOrEach) ? oneOrEach[index] : oneOrEach);
  const channels = (hex) => [...hex.slice(1).match(/../g), "ff"].slice(0, 4).map((h) => parseInt(h, 16));
  const number = (value) => Number(value.toPrecision(2)).toLocaleString("en", { maximumFractionDigits: 6 });
  const distance = (metres) => (metres < 1000 ? `${Math.round(metres)} m` : `${number(metres / 1000)} km`);

  class Outline {
    constructor(rings) {
      this.rings = rings;
      const box = (this.bounds = [Infinity, Infinity, -Infinity, -Infinity]);
      for (const ring of rings) {
        for (let i = 1, x = 0, y = 0; i < ring.length; i += 2) {
          x += ring[i] * STEP_M;
          y += ring[i + 1] * STEP_M;
          box[0] = Math.min(box[0], x), box[1] = Math.min(box[1], y);
          box[2] = Math.max(box[2], x), box[3] = Math.max(box[3], y);
        }
      }
    }

    get path() {
      if (this.made) return this.made;
      const path = (this.made = new Path2D());
      for (const ring of this.rings) {
        for (let i = 1, x = -this.bounds[0], y = -this.bounds[1]; i < ring.length; i += 2) {
          x += ring[i] * STEP_M;
          y += ring[i + 1] * STEP_M;
          i === 1 ? path.moveTo(x, y) : path.lineTo(x, y);
        }
        if (ring[0]) path.closePath();
      }
      return path;
    }

    draw(view, { fill, opacity = 1, edge, width = 1, dash = [] }) {
      if (!overlap(this.bounds, view.bounds)) return;
      const pen = view.inMetres(this.bounds[0], this.bounds[1]);
      if (fill && opacity && this.rings[0][0]) {
        pen.globalAlpha = opacity;
        pen.fillStyle = fill;
        pen.fill(this.path);
        pen.globalAlpha = 1;
      }
      if (edge) {
        pen.strokeStyle = edge;
        pen.lineWidth = width / view.pxPerM;
        pen.setLineDash(dash.map((length) => length / view.pxPerM));
        pen.stroke(this.path);
      }
    }

    holds(x, y) {
      const [west, south] = this.bounds;
      return overlap(this.bounds, [x, y, x, y]) && probe.isPointInPath(this.path, x - west, y - south);
    }
  }

  function shapes(layer) {
    const outlines = layer.outlines.map((rings) => new Outline(rings));
    const look = { opacity: layer.fill, width: layer.width, dash: layer.dashed ? [6, 4] : [] };
    return {
      draw(view) {
        outlines.forEach((outline, index) => {
          const colour = pick(layer.colour, index);
          outline.draw(view, { ...look, fill: colour, edge: colour });
        });
      },
      hit(view, x, y) {
        const index = layer.tips ? outlines.findLastIndex((one) => one.holds(x, y)) : -1;
        return index < 0 ? null : { tip: layer.tips[index] };
      },
    };
  }

  const RADIUS_PX = { dot: 6, mast: 8, diamond: 8, target: 10 };

  function symbol(pen, kind, x, y, radius, colour) {
    pen.beginPath();
    if (kind === "diamond") {
      for (const [dx, dy] of [[0, -1], [1, 0], [0, 1], [-1, 0]]) pen.lineTo(x + dx * radius, y + dy * radius);
      pen.closePath();
    } else pen.arc(x, y, radius, 0, 2 * Math.PI);
    if (kind !== "speck") {
      pen.strokeStyle = "#fff";
      pen.lineWidth = kind === "target" ? 6 : 4;
      pen.stroke();
    }
    pen.fillStyle = pen.strokeStyle = colour;
    pen.lineWidth = 3;
    kind === "target" ? pen.stroke() : pen.fill();
  }

  function write(pen, text, x, y, colour = INK) {
    pen.lineWidth = 3;
    pen.strokeStyle = "rgba(255,255,255,0.9)";
    pen.strokeText(text, x, y);
    pen.fillStyle = colour;
    pen.fillText(text, x, y);
  }

  // From the edge of what is in sight, an arrow towards a point beyond it.
  function pointTowards(view, pen, x, y, colour) {
    const [cx, cy] = [view.width / 2, view.height / 2];
    const beyond = Math.max(Math.abs(x - cx) / (view.seen[0] / 2), Math.abs(y - cy) / (view.seen[1] / 2));
    if (beyond <= 1) return;
    const angle = Math.atan2(y - cy, x - cx);
    const along = Math.hypot(x - cx, y - cy) / beyond - 16;
    const at = (far, turn = 0, side = 0) => [
      cx + far * Math.cos(angle) + side * Math.cos(angle + turn),
      cy + far * Math.sin(angle) + side * Math.sin(angle + turn),
    ];
    pen.beginPath();
    for (const turn of [0, 2.4, -2.4]) pen.lineTo(...at(along, turn, 8));
    pen.fillStyle = colour;
    pen.fill();
    write(pen, distance(Math.hypot(x - cx, y - cy) / view.pxPerM), ...at(along - 28));
  }

  function markers(layer) {
    // A speck is a place on a wall, and its neighbours are 5 m away.
    const radius = (view) =>
      layer.labels ? 9 : RADIUS_PX[layer.symbol] ?? Math.min(9, Math.max(2, 1.9 * view.pxPerM));
    return {
      onTop: layer.symbol !== "speck",
      draw(view) {
        const pen = view.inPixels(`600 11px ${FONT}`);
        const pointsAway = ["mast", "diamond"].includes(layer.symbol) && layer.at.length <= 12;
        layer.at.forEach((place, index) => {
          const [x, y] = view.pixel(...place);
          const colour = pick(layer.colour, index);
          if (pointsAway) pointTowards(view, pen, x, y, colour);
          if (x < -20 || y < -20 || x > view.width + 20 || y > view.height + 20) return;
          symbol(pen, layer.symbol, x, y, radius(view), colour);
          if (!layer.labels) return;
          pen.fillStyle = "#fff";
          pen.fillText(layer.labels[index], x, y + 0.5);
        });
      },
      hit(view, x, y) {
        if (!layer.tips && !layer.name) return null;
        let nearest = -1;
        let least = (radius(view) + 2) / view.pxPerM;
        layer.at.forEach(([east, north], index) => {
          const apart = Math.hypot(east - x, north - y);
          if (apart <= least) [nearest, least] = [index, apart];
        });
        if (nearest < 0) return null;
        return layer.tips ? { tip: layer.tips[nearest], at: layer.at[nearest] } : { tip: layer.name };
      },
    };
  }

  // Codes 1 to 65535 span five lengths of the scale, whose own is the middle one.
  const positionOf = (code) => ((code - 1) / 65534) * 5 - 2;
  const valueAt = ({ low, high, log }, position) =>
    log ? low * (high / low) ** position : low + (high - low) * position;

  function palette(layer) {
    if (!layer.scale) return [[0, 0, 0, 0], ...layer.colours.map(channels)];
    const stops = layer.scale.colours.map(channels);
    return Array.from({ length: 256 }, (_, step) => {
      const place = (step / 255) * (stops.length - 1);
      const below = Math.min(Math.floor(place), stops.length - 2);
      return stops[below].map((low, c) => low + (stops[below + 1][c] - low) * (place - below));
    });
  }

  function stretch(view, image, [west, south, east, north], { smooth, northwards }) {
    const pen = view.inMetres(west, northwards ? south : north);
    if (!northwards) pen.scale(1, -1);
    // Cells stay square, unless several share a pixel.
    pen.imageSmoothingEnabled = smooth || (east - west) * view.pxPerM < image.width;
    pen.drawImage(image, 0, 0, east - west, north - south);
  }

  function raster(layer) {
    const text = atob(layer.codes);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const codes = layer.scale ? new Uint16Array(bytes.buffer) : bytes;
    const colours = new Uint32Array(new Uint8ClampedArray(palette(layer).flat()).buffer);
    const pixels = new ImageData(layer.columns, layer.rows);
    const packed = new Uint32Array(pixels.data.buffer);
    for (let i = 0; i < codes.length; i++) {
      if (!codes[i]) continue;
      const entry = layer.scale ? Math.round(255 * Math.min(1, Math.max(0, positionOf(codes[i])))) : codes[i];
      packed[i] = colours[entry];
    }
    const image = Object.assign(document.createElement("canvas"), { width: layer.columns, height: layer.rows });
    image.getContext("2d").putImageData(pixels, 0, 0);
    const [west, south, east, north] = layer.bounds;
    return {
      beneath: true,
      draw: (view) => stretch(view, image, layer.bounds, { smooth: layer.smooth, northwards: true }),
      hit(view, x, y) {
        if (x < west || x >= east || y < south || y >= north) return null;
        const column = Math.floor(((x - west) / (east - west)) * layer.columns);
        const code = codes[Math.floor(((y - south) / (north - south)) * layer.rows) * layer.columns + column];
        if (!code) return null;
        if (!layer.scale) return layer.names[code - 1] ? { tip: layer.names[code - 1] } : null;
        const bound = { 1: "under ", 65535: "over " }[code] ?? "";
        return { tip: `${bound}${number(valueAt(layer.scale, positionOf(code)))} ${layer.scale.unit}` };
      },
    };
  }

  function picture(layer, redraw) {
    const image = Object.assign(new Image(), { src: layer.url, onload: redraw });
    return {
      beneath: true,
      draw: (view) => image.naturalWidth && stretch(view, image, layer.bounds, { smooth: true }),
    };
  }

  // The widest and longest streets first. A name is left out where it would cover another.
  function streetNames(view, names) {
    const pen = view.inPixels(`500 11.5px ${FONT}`);
    const written = [];
    const widths = new Map();
    for (const [name, east, north, angle, length] of names) {
      if (length * view.pxPerM < 40 || !overlap([east, north, east, north], view.bounds)) continue;
      if (!widths.has(name)) widths.set(name, pen.measureText(name).width);
      const width = widths.get(name);
      if (width > 1.25 * length * view.pxPerM) continue;
      const [x, y] = view.pixel(east, north);
      const [dx, dy] = [Math.cos(angle), Math.sin(angle)].map((part) => (Math.abs(part) * width) / 2 + 9);
      const box = [x - dx, y - dy, x + dx, y + dy];
      const crowds = (other) =>
        overlap(box, other.box) || (other.name === name && Math.hypot(other.x - x, other.y - y) < 320);
      if (written.some(crowds)) continue;
      written.push({ name, x, y, box });
      pen.save();
      pen.translate(x, y);
      pen.rotate(Math.cos(angle) < 0 ? Math.PI - angle : -angle);
      write(pen, name, 0, 0, "#2b3a46");
      pen.restore();
    }
    return written.map((one) => one.name);
  }

  const KINDS = { shapes, markers, raster, picture, guessed: () => ({ draw() {} }) };
  const painter = (layer, redraw) => ({ layer, ...KINDS[layer.kind](layer, redraw) });

  quietcell.paint = { Outline, painter, streetNames, symbol, overlap, pick, number, INK };
})((window.quietcell ??= {}));
