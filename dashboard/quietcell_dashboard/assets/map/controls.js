// What stands around a map: its buttons, its search field and its legend. All text stays text.
(function (quietcell) {
  "use strict";

  function make(tag, attributes = {}, ...children) {
    const element = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) {
      name.startsWith("on") ? element.addEventListener(name.slice(2), value) : element.setAttribute(name, value);
    }
    element.append(...children.filter(Boolean));
    return element;
  }

  function tool(label, icon, onclick) {
    const picture = make("span", { class: "icon", style: `mask-image: url(/assets/icons/${icon}.svg)` });
    return make("button", { type: "button", title: label, "aria-label": label, onclick }, picture);
  }

  let fields = 0;

  // A combo box. `find` gives the places for a text, and `choose` takes one.
  function searchField(find, choose) {
    const id = `places-${++fields}`;
    const list = make("ul", { id, role: "listbox", "aria-label": "Places found", hidden: "" });
    const nothing = make("p", { role: "status" });
    const input = make("input", {
      type: "search", role: "combobox", autocomplete: "off", placeholder: "Find an address or a building",
      "aria-label": "Find an address or a building", "aria-autocomplete": "list",
      "aria-controls": id, "aria-expanded": "false",
    });
    let places = [];
    let active = 0;
    let pause;

    function show(found, message = "") {
      places = found;
      active = 0;
      list.replaceChildren(...found.map((place, index) => {
        const onmousedown = (event) => (event.preventDefault(), take(place));
        const detail = place.detail && make("small", {}, place.detail);
        return make("li", { id: `${id}-${index}`, role: "option", onmousedown }, place.label, detail);
      }));
      list.hidden = !found.length;
      nothing.textContent = message;
      input.setAttribute("aria-expanded", found.length > 0);
      mark();
    }

    function mark() {
      [...list.children].forEach((item, index) => item.setAttribute("aria-selected", index === active));
      if (places.length) input.setAttribute("aria-activedescendant", `${id}-${active}`);
      else input.removeAttribute("aria-activedescendant");
    }

    function take(place) {
      input.value = place.label;
      show([]);
      choose(place);
    }

    async function ask() {
      pause = null;
      const typed = input.value;
      const found = typed.trim() ? await find(typed) : null;
      if (typed !== input.value) return;
      show(found ?? [], found?.length === 0 ? "Nothing on this map is called that." : "");
    }

    input.addEventListener("input", () => {
      clearTimeout(pause);
      places = [];
      pause = setTimeout(ask, 120);
    });
    input.addEventListener("blur", () => (clearTimeout(pause), show([])));
    input.addEventListener("keydown", async (event) => {
      const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
      if (step && places.length) {
        event.preventDefault();
        active = (active + step + places.length) % places.length;
        mark();
      } else if (event.key === "Escape") show([]);
      else if (event.key === "Enter") {
        clearTimeout(pause);
        if (!places.length) await ask();
        if (places.length) take(places[active]);
      }
    });
    return make("div", { class: "map-search" }, input, list, nothing);
  }

  function ticks({ low, high, log }) {
    const decade = 10 ** Math.floor(Math.log10((high - low) / 4));
    const step = log ? 1 : decade * [1, 2, 5, 10].find((size) => (high - low) / (decade * size) <= 6);
    const [from, to] = log ? [Math.log10(low), Math.log10(high)] : [low, high];
    const values = [];
    for (let count = Math.ceil(from / step - 1e-9); count * step <= to + 1e-9; count++) {
      values.push(log ? 10 ** count : count * step);
    }
    return values.length > 1 ? values : [low, high];
  }

  function colourBar(scale) {
    const { low, high, log } = scale;
    function at(value, kind, text) {
      const share = log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
      const place = Math.min(1, Math.max(0, share));
      const side = place > 0.7 ? " leftwards" : "";
      return make("span", { class: kind + side, style: `left: ${100 * place}%` }, text);
    }
    const bar = make(
      "div", { class: "colour-bar", style: `background: linear-gradient(90deg, ${scale.colours})` },
      ...ticks(scale).map((value) => at(value, "tick", String(Number(value.toPrecision(3))).replace("-", "−"))),
      scale.mark && at(scale.mark[0], "mark", scale.mark[1]),
    );
    return make("div", { class: "colour-scale" }, make("span", {}, `${scale.title} (${scale.unit})`), bar);
  }

  function legend(layers) {
    const scales = new Map(layers.filter((one) => one.scale).map((one) => [one.scale.title, one.scale]));
    const key = (name, kind, colour) =>
      make("li", {}, make("span", { class: `swatch ${kind}`, style: `color: ${colour}` }), name);
    const keys = layers.flatMap((layer) => {
      if (layer.names) return layer.names.map((name, index) => key(name, "area", layer.colours[index]));
      if (!layer.name || layer.kind === "raster" || !(layer.at ?? layer.outlines ?? [0]).length) return [];
      const kind = layer.symbol ?? (layer.fill === 0 ? "line" : layer.fill < 0.5 ? "outline" : "area");
      return [key(layer.name, kind, quietcell.paint.pick(layer.colour, 0))];
    });
    return [...[...scales.values()].map(colourBar), keys.length ? make("ul", {}, ...keys) : ""];
  }

  quietcell.controls = { make, tool, searchField, legend };
})((window.quietcell ??= {}));
