// The little that the server cannot do for itself.
(function () {
  "use strict";

  // Times are written by the server, in the visitor's zone.
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  document.cookie = `quietcell-zone=${zone}; path=/; SameSite=Strict`;

  // What lies beneath a run's map is asked for once the map is on the screen.
  let drawnMap;
  new MutationObserver(function () {
    const map = document.querySelector("#map .js-plotly-plot");
    if (!map || map === drawnMap) return;
    drawnMap = map;
    setTimeout(() => window.dash_clientside.set_props("map-drawn", { data: Date.now() }), 50);
  }).observe(document.body, { childList: true, subtree: true });

  // Dash's upload field ignores a file that is too large, without a word.
  function explainRefusal(event) {
    const field = event.target.closest && event.target.closest("[data-max-mb]");
    const file = field && ((event.dataTransfer || event.target).files || [])[0];
    if (!file) return;
    const limit = Number(field.dataset.maxMb);
    const message =
      `${file.name} is larger than the ${limit} MB that may be uploaded. ` +
      "Cut the map down, or import it on the server with: quietcell import FILE --city NAME";
    window.dash_clientside.set_props("upload-error", {
      children: file.size > limit * 1e6 ? message : null,
    });
  }
  document.addEventListener("change", explainRefusal, true);
  document.addEventListener("drop", explainRefusal, true);
})();
