// Keeps each map's scale bar in the corner, at a round length, as the view changes.
(function () {
  "use strict";
  const isBar = (item) => item.name === "scale bar";

  function follow(plot) {
    const shape = (plot.layout.shapes || []).findIndex(isBar);
    if (shape < 0) return;
    const label = plot.layout.annotations.findIndex(isBar);
    const [west, east] = plot._fullLayout.xaxis.range;
    const most = (east - west) / 5;
    if (!(most > 0)) return;
    const decade = 10 ** Math.floor(Math.log10(most));
    const length = [5, 2, 1].map((step) => step * decade).find((metres) => metres <= most);
    const start = west + 0.025 * (east - west);
    const bar = plot.layout.shapes[shape];
    if (bar.x0 === start && bar.x1 === start + length) return;
    window.Plotly.relayout(plot, {
      [`shapes[${shape}].x0`]: start,
      [`shapes[${shape}].x1`]: start + length,
      [`annotations[${label}].x`]: start,
      [`annotations[${label}].text`]: `${Number(length.toPrecision(1))} m`,
    });
  }

  const watched = new WeakSet();
  new MutationObserver(function () {
    for (const plot of document.getElementsByClassName("js-plotly-plot")) {
      if (watched.has(plot) || !plot.on) continue;
      watched.add(plot);
      // After the next paint, which moving the bar would hold up.
      const soon = () =>
        requestAnimationFrame(() => setTimeout(() => plot._fullLayout && follow(plot), 10));
      plot.on("plotly_afterplot", soon);
      soon();
    }
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
