// The map. Leaflet pans and zooms a plane in the city's metres, and one canvas shows all on it.
// figures/citymap.py describes the properties. This file knows nothing of Dash or React.
(function (quietcell) {
  "use strict";

  const HINT = "Arrow keys move the map, plus and minus zoom, and Enter chooses its middle.";
  const TEAL = "#0f766e";
  // Pixels a metre, as a power of two, at which a place that was searched for is shown.
  const CLOSE_ZOOM = 1.5;
  const corners = ([west, south, east, north]) => [[south, west], [north, east]];
  const numbers = (text, count) => {
    const values = (text ?? "").split(",").map(parseFloat);
    return values.length === count && values.every((value) => Math.abs(value) < 1e8) ? values : null;
  };

  // Leaflet stretches it during a gesture, and has it drawn anew afterwards.
  const newSheet = (draw) => new (L.Renderer.extend({
    _initContainer() { this._container = document.createElement("canvas"); },
    _destroyContainer() { this._container.remove(); },
    _update() {
      if (this._map._animatingZoom && this._bounds) return;
      L.Renderer.prototype._update.call(this);
      const [canvas, map, size] = [this._container, this._map, this._bounds.getSize()];
      const density = Math.min(window.devicePixelRatio, 2);
      L.DomUtil.setPosition(canvas, this._bounds.min);
      Object.assign(canvas, { width: density * size.x, height: density * size.y });
      Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
      const pen = canvas.getContext("2d");
      Object.assign(pen, { lineJoin: "round", textAlign: "center", textBaseline: "middle" });
      const { lng: west, lat: north } = map.layerPointToLatLng(this._bounds.min);
      const pxPerM = 2 ** map.getZoom();
      const pixel = (x, y) => [(x - west) * pxPerM, (north - y) * pxPerM];
      draw({
        pxPerM, pixel, width: size.x, height: size.y, seen: [map.getSize().x, map.getSize().y],
        bounds: [west, north - size.y / pxPerM, west + size.x / pxPerM, north],
        inMetres(x, y) {
          pen.setTransform(density * pxPerM, 0, 0, -density * pxPerM, ...pixel(x, y).map((px) => px * density));
          return pen;
        },
        inPixels(font) {
          pen.setTransform(density, 0, 0, density, 0, 0);
          pen.setLineDash([]);
          if (font) pen.font = font;
          return pen;
        },
      });
    },
  }))({ padding: 0.2 });

  quietcell.Map = class {
    // `tell` is given the properties that the map itself sets.
    constructor(element, properties, tell) {
      Object.assign(this, { element, tell, properties: {}, painters: [], corners: [] });
      element.map = this;
      this.build(properties);
      this.leaflet = L.map(this.plane, {
        crs: L.CRS.Simple, minZoom: -8, maxZoom: 5, zoomSnap: 0, wheelPxPerZoomLevel: 90,
        zoomControl: false, attributionControl: false, trackResize: false,
      });
      L.control.scale({ imperial: false }).addTo(this.leaflet);
      this.sheet = newSheet((view) => this.draw(view)).addTo(this.leaflet);
      this.leaflet.on({
        click: (event) => this.clicked(event.latlng),
        keydown: ({ originalEvent }) => originalEvent.key === "Enter" && this.clicked(this.leaflet.getCenter()),
        mousemove: (event) => this.hover(event),
        "mouseout movestart": () => (this.tip.hidden = true),
        moveend: () => this.moved && this.remember(),
      });
      for (const kind of ["pointerdown", "wheel", "keydown"]) {
        element.addEventListener(kind, () => (this.moved = true), { capture: true, passive: true });
      }
      this.plane.addEventListener("pointerleave", () => (this.tip.hidden = true));
      this.resizing = new ResizeObserver(() => this.resized());
      this.resizing.observe(this.plane);
      this.update(properties);
      if (properties.link) this.restore();
      document.fonts.ready.then(() => this.redraw());
    }

    build({ label, search, link }) {
      const { make, tool, searchField } = quietcell.controls;
      const button = (text, onclick) => make("button", { type: "button", onclick }, text);
      this.plane = make("div", { class: "map-plane", role: "application", "aria-label": `${label}. ${HINT}` });
      this.tip = make("div", { class: "map-tip", hidden: "" });
      this.credit = make("p", { class: "map-credit" });
      this.message = make("p", { class: "map-message", role: "status" });
      this.legend = make("div", { class: "map-legend" });
      this.drawingBar = make(
        "div", { class: "map-drawing", hidden: "" }, "Click the corners.",
        button("Undo", () => (this.corners.pop(), this.redraw())),
        button("Finish", () => this.finish()),
        button("Cancel", () => this.tell({ drawing: false })),
      );
      const tools = make(
        "div", { class: "map-tools" },
        tool("Zoom in", "plus", () => this.leaflet.zoomIn()),
        tool("Zoom out", "minus", () => this.leaflet.zoomOut()),
        tool("Back to the first view", "target", () => this.fit()),
        document.fullscreenEnabled && tool("Full screen", "expand", () =>
          document.fullscreenElement ? document.exitFullscreen() : this.element.requestFullscreen()),
        link && tool("Copy a link to this view", "link", () => this.copyLink()),
      );
      this.search = search && searchField((q) => this.city.get("find", { q }), (place) => this.goTo(place));
      const parts = [this.search, this.plane, tools, this.drawingBar, this.credit, this.message, this.tip];
      this.element.append(make("div", { class: "map-window" }, ...parts), this.legend);
    }

    update(properties) {
      const before = this.properties;
      const changed = (name) => JSON.stringify(before[name]) !== JSON.stringify(properties[name]);
      this.properties = properties;
      if (!this.city || changed("source")) {
        const city = (this.city = new quietcell.City(properties.source, {
          changed: () => (this.describe(), this.redraw()),
          failed: () => this.say("Part of the map could not be fetched."),
        }));
        if (this.search) this.search.hidden = !properties.source;
        city.ready.then(() => {
          if (city !== this.city || this.removed) return;
          // Another revision of the same city leaves the view as it is.
          const inSight = this.view && city.bounds && quietcell.paint.overlap(city.bounds, this.view.bounds);
          if (!inSight && !this.properties.view_m) this.fit();
          city.changed();
        });
      }
      if (before.layers !== properties.layers) {
        this.painters = (properties.layers ?? []).map((one) => quietcell.paint.painter(one, () => this.redraw()));
        this.describe();
      }
      if (changed("view_m") && properties.view_m) this.fit();
      if (changed("pin")) this.setPin(properties.pin);
      if (changed("drawing")) this.corners = [];
      if (changed("link") && before.link) this.remember();
      this.drawingBar.hidden = !properties.drawing;
      this.leaflet.doubleClickZoom[properties.drawing ? "disable" : "enable"]();
      this.redraw();
    }

    setPin(pin) {
      this.pin = this.chosen = pin;
      if (!pin || !this.leaflet._loaded) return;
      if (!this.leaflet.getBounds().contains([pin[1], pin[0]])) {
        this.moved = true;
        this.leaflet.panTo([pin[1], pin[0]], { animate: false });
      }
      this.remember();
    }

    remove() {
      this.removed = true;
      this.resizing.disconnect();
      // Leaflet would end a zoom that is under way after the map is gone.
      this.leaflet._animatingZoom = false;
      this.leaflet.remove();
      this.element.replaceChildren();
    }

    describe() {
      const layers = [...this.painters, ...this.city.relief].map((one) => one.layer);
      this.legend.replaceChildren(...quietcell.controls.legend(layers));
      this.credit.textContent = [this.city.credit, ...layers.map((one) => one.credit)].filter(Boolean).join(" · ");
    }

    say(text) {
      this.message.textContent = text;
      clearTimeout(this.saying);
      this.saying = setTimeout(() => (this.message.textContent = ""), 5000);
    }

    fit() {
      const bounds = this.properties.view_m ?? this.city.bounds;
      if (!bounds || !this.plane.clientHeight) return;
      this.leaflet.invalidateSize({ pan: false }).fitBounds(corners(bounds), { animate: false });
    }

    resized() {
      if (!this.plane.clientHeight) return;
      this.moved && this.view ? this.leaflet.invalidateSize() : this.fit();
    }

    redraw() {
      this.element.setAttribute("aria-busy", true);
      this.frame ??= requestAnimationFrame(() => {
        this.frame = null;
        if (this.sheet._map && !this.removed) this.sheet._update();
      });
    }

    draw(view) {
      const { city, painters } = this;
      const { symbol, INK } = quietcell.paint;
      const ofKind = (kind) => painters.find((one) => one.layer.kind === kind)?.layer;
      const hollow = Boolean(ofKind("picture"));
      this.view = view;
      city.look(view);
      city.drawGround(view);
      for (const one of painters) if (one.beneath) one.draw(view);
      city.drawBuildings(view, { guessedColour: ofKind("guessed")?.colour, hollow });
      for (const one of painters) if (!one.beneath && !one.onTop) one.draw(view);
      if (!hollow) city.drawNames(view);
      for (const one of painters) if (one.onTop) one.draw(view);
      const pen = view.inPixels();
      if (this.pin) symbol(pen, "dot", ...view.pixel(...this.pin), 6, INK);
      const drawn = this.corners.map((corner) => view.pixel(...corner));
      pen.beginPath();
      drawn.forEach((corner) => pen.lineTo(...corner));
      Object.assign(pen, { fillStyle: `${TEAL}26`, strokeStyle: TEAL, lineWidth: 2 });
      pen.fill();
      pen.stroke();
      drawn.forEach((corner, index) => symbol(pen, "dot", ...corner, index ? 4 : 7, TEAL));
      this.element.setAttribute("aria-busy", city.waiting > 0);
    }

    hit(x, y, beneath) {
      const painters = this.painters.filter((one) => Boolean(one.beneath) === beneath && one.hit);
      return painters.map((one) => one.hit(this.view, x, y)).findLast(Boolean);
    }

    hover({ latlng: { lng: x, lat: y }, containerPoint }) {
      if (!this.view) return;
      const solid = this.city.solidAt(x, y);
      const building = solid && `${solid.label}\n${solid.height} m high${solid.guessed ? " (guessed)" : ""}`;
      const ground = this.hit(x, y, true)?.tip;
      const text = this.hit(x, y, false)?.tip ?? (solid && !solid.overhead ? building : ground ?? building);
      this.tip.hidden = !text;
      this.tip.textContent = text ?? "";
      const leftwards = containerPoint.x > this.plane.clientWidth / 2;
      this.tip.style.cssText = `left: ${containerPoint.x}px; top: ${containerPoint.y}px;
        translate: ${leftwards ? "calc(-100% - 14px)" : "14px"} -50%`;
    }

    clicked({ lng: x, lat: y }) {
      if (!this.view) return;
      if (!this.properties.drawing) return this.choose(...(this.hit(x, y, false)?.at ?? [x, y]));
      const isAt = (corner) => corner && Math.hypot(corner[0] - x, corner[1] - y) * this.view.pxPerM < 10;
      if (isAt(this.corners[0]) || isAt(this.corners.at(-1))) return this.finish();
      this.corners.push([x, y]);
      this.redraw();
    }

    finish() {
      if (this.corners.length < 3) return this.say("An area needs at least three corners.");
      this.tell({ drawn: this.corners, drawing: false });
    }

    async choose(x, y, place) {
      const asked = (this.asked = this.chosen = [x, y]);
      this.remember();
      const solid = await this.city.fetchedSolidAt(x, y);
      if (asked !== this.asked || this.removed) return;
      const building = place?.building ?? solid?.building ?? null;
      const part = solid?.building === building ? solid.part : building;
      const overhead = Boolean(solid?.overhead) && !place?.building;
      this.tell({ click: { x_m: x, y_m: y, building, part, overhead, searched: Boolean(place), at: Date.now() } });
    }

    goTo(place) {
      const zoom = Math.max(this.view ? this.leaflet.getZoom() : 0, CLOSE_ZOOM);
      this.leaflet.setView([place.y_m, place.x_m], zoom, { animate: false });
      if (!this.properties.drawing) this.choose(place.x_m, place.y_m, place);
    }

    fragment() {
      const { lng, lat } = this.leaflet.getCenter();
      const parts = { view: [lng.toFixed(1), lat.toFixed(1), this.leaflet.getZoom().toFixed(2)] };
      if (this.chosen) parts.at = this.chosen.map((metres) => metres.toFixed(2));
      const pairs = Object.entries({ ...parts, ...this.properties.link.values });
      return `#${pairs.map((pair) => pair.join("=")).join("&")}`;
    }

    remember() {
      if (!this.properties.link || !this.view || this.removed) return;
      history.replaceState(history.state, "", this.fragment());
      this.tell({});
    }

    restore() {
      const kept = new URLSearchParams(location.hash.slice(1));
      const [view, at] = [numbers(kept.get("view"), 3), numbers(kept.get("at"), 2)];
      if (view) {
        this.moved = true;
        this.leaflet.setView([view[1], view[0]], view[2], { animate: false });
      }
      if (at) this.choose(...at);
      for (const [id, value] of Object.entries(this.properties.link.values ?? {})) {
        if (kept.has(id) && kept.get(id) !== value) this.tell({}, { id, value: kept.get(id) });
      }
    }

    async copyLink() {
      this.remember();
      const path = this.properties.link.path ?? location.pathname + location.search;
      try {
        await navigator.clipboard.writeText(location.origin + path + this.fragment());
        this.say("The link is copied.");
      } catch (error) {
        this.say("The address bar holds the link to this view.");
      }
    }
  };
})((window.quietcell ??= {}));
