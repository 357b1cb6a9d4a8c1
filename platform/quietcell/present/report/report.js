// Draws each figure from the JSON beside it.
(function () {
  "use strict";
  const config = {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false,
    modeBarButtons: [["zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
  };
  const plots = Array.from(document.getElementsByClassName("plot"));
  const drawn = plots.map(function (plot) {
    const figure = JSON.parse(plot.nextElementSibling.textContent);
    // On a touch screen a drag has to scroll the page.
    if (window.matchMedia("(pointer: coarse)").matches) figure.layout.dragmode = false;
    return window.Plotly.newPlot(plot, figure.data, figure.layout, config);
  });
  Promise.all(drawn).then(() => document.body.classList.add("drawn"));

  // Paper has another width than the window, and Plotly does not notice it by itself.
  function fit(printing) {
    document.body.classList.toggle("paper", printing);
    for (const plot of plots) window.Plotly.relayout(plot, { autosize: true });
  }
  window.addEventListener("beforeprint", () => fit(true));
  window.addEventListener("afterprint", () => fit(false));
})();
