// The city beneath a map's layers. It fetches the squares in sight from web/plans.py.
(function (quietcell) {
  "use strict";

  // With more buildings than this in sight, one image stands in for them.
  const MOST_SOLIDS = 9000;
  const GROUND = { vegetation: "#dde9d5", water: "#c5dff0", pedestrian_areas: "#f8f7f3", streets: "#ffffff" };
  const BUILDING = { fill: "#d3d6da", edge: "#98a1ab", width: 0.7 };

  quietcell.City = class {
    constructor(source, { changed, failed }) {
      Object.assign(this, { source, changed, failed, squares: [], relief: [], waiting: 0 });
      this.ready = source ? this.open() : Promise.resolve();
    }

    async get(part, query = {}) {
      this.waiting++;
      try {
        const reply = await fetch(`${location.origin}/map/${part}?${this.source}&${new URLSearchParams(query)}`);
        if (!reply.ok) throw new Error(reply.statusText);
        return await reply.json();
      } catch (error) {
        this.failed();
        return null;
      } finally {
        this.waiting--;
      }
    }

    async open() {
      Object.assign(this, await this.get("index"));
      if (this.has_terrain) {
        this.get("relief").then((layers) => {
          this.relief = (layers ?? []).map((layer) => quietcell.paint.painter(layer));
          this.changed();
        });
      }
    }

    // A square that could not be fetched is asked for again at the next move.
    load(square) {
      const { Outline } = quietcell.paint;
      return (square.loading ??= this.get("square", { name: square.name }).then((data) => {
        if (!data) return void (square.loading = null);
        square.ground = Object.keys(GROUND).map((kind) => new Outline(data[kind]));
        square.names = data.names;
        square.buildings = data.solids.map(([building, part, label, height, guessed, overhead], index) => {
          return { building, part, label, height, guessed, overhead, outline: new Outline(data.outlines[index]) };
        });
        this.changed();
      }));
    }

    within(bounds) {
      return this.squares.filter((square) => quietcell.paint.overlap(square.bounds, bounds));
    }

    // Decides what the next drawing shows, and asks for what is missing.
    look(view) {
      const inSight = this.within(view.bounds);
      const share = ({ bounds: [w, s, e, n] }) => {
        const [west, south, east, north] = view.bounds;
        return ((Math.min(e, east) - Math.max(w, west)) * (Math.min(n, north) - Math.max(s, south))) / ((e - w) * (n - s));
      };
      this.isFar = inSight.reduce((sum, square) => sum + square.solids * share(square), 0) > MOST_SOLIDS;
      if (!this.isFar) inSight.forEach((square) => this.load(square));
      this.shown = this.isFar ? [] : inSight.filter((square) => square.buildings);
      this.isPartial = this.isFar || (this.overview && this.shown.length < inSight.length);
      if (this.isFar) {
        this.fetchingOverview ??= this.get("overview").then((layer) => {
          if (!layer) return void (this.fetchingOverview = null);
          this.overview = quietcell.paint.painter(layer);
          this.changed();
        });
      }
    }

    drawGround(view) {
      if (this.isPartial) this.overview?.draw(view);
      Object.values(GROUND).forEach((fill, kind) => {
        for (const square of this.shown) square.ground[kind].draw(view, { fill });
      });
      this.relief[0]?.draw(view);
      this.drawSolids(view, true, () => ({ fill: BUILDING.fill }));
    }

    drawBuildings(view, { guessedColour, hollow }) {
      this.relief[1]?.draw(view);
      const edge = view.pxPerM > 0.5 ? BUILDING.edge : null;
      const plain = edge ? BUILDING.fill : "#b4bbc3";
      this.drawSolids(view, true, () => ({ edge, width: 0.7, dash: [2, 2] }));
      this.drawSolids(view, false, (solid) => {
        return { ...BUILDING, edge, fill: (solid.guessed && guessedColour) || (hollow ? null : plain) };
      });
    }

    drawSolids(view, overhead, lookOf) {
      for (const square of this.shown) {
        for (const solid of square.buildings) {
          if (Boolean(solid.overhead) === overhead) solid.outline.draw(view, lookOf(solid));
        }
      }
    }

    drawNames(view) {
      const rank = ([, , , , length, width]) => length * Math.min(width, 15);
      const names = this.shown.flatMap((square) => square.names).sort((a, b) => rank(b) - rank(a));
      this.namesWritten = quietcell.paint.streetNames(view, names);
    }

    // The tallest solid there. One that people walk beneath counts only if nothing stands there.
    solidAt(x, y) {
      const there = this.within([x, y, x, y])
        .flatMap((square) => square.buildings?.filter((solid) => solid.outline.holds(x, y)) ?? [])
        .sort((a, b) => a.height - b.height);
      return there.length ? { ...there.at(-1), overhead: there.every((solid) => solid.overhead) } : null;
    }

    async fetchedSolidAt(x, y) {
      await this.ready;
      await Promise.all(this.within([x, y, x, y]).map((square) => this.load(square)));
      return this.solidAt(x, y);
    }
  };
})((window.quietcell ??= {}));
