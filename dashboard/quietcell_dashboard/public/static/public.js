// The residents' map. A click fetches the page for that place, and takes its answer over.
(function () {
  "use strict";
  const properties = JSON.parse(document.getElementById("map-data").textContent);
  const answer = document.getElementById("answer");
  let newest;

  const map = new quietcell.Map(document.getElementById("map"), properties, async ({ click }) => {
    if (!click) return;
    const address = (newest = `/?run=${properties.run}&at=${click.x_m.toFixed(2)},${click.y_m.toFixed(2)}`);
    const page = await fetch(address).then((reply) => reply.text(), () => "");
    if (address !== newest) return;
    const found = new DOMParser().parseFromString(page, "text/html");
    const given = found.getElementById("answer");
    if (!given) return void location.assign(address);
    answer.replaceChildren(...given.childNodes);
    answer.scrollIntoView({ block: "nearest" });
    document.title = found.title;
    document.getElementById("q").value = "";
    history.replaceState(null, "", address);
    map.update({ ...properties, pin: JSON.parse(given.dataset.pin) });
  });
})();
