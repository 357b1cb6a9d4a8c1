// The little that the server cannot do for itself.
(function () {
  "use strict";

  // Times are written by the server, in the visitor's zone.
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  document.cookie = `quietcell-zone=${zone}; path=/; SameSite=Strict`;

  // Each page has its own title: its heading, unless it gives another.
  new MutationObserver(function () {
    const page = document.querySelector("main .page");
    const name = page && (page.dataset.title || page.querySelector("h1")?.textContent);
    if (name && document.title !== `${name} · quietcell`) document.title = `${name} · quietcell`;
  }).observe(document.body, { childList: true, subtree: true, characterData: true, attributeFilter: ["data-title"] });

  // A menu closes on Escape, on a choice, and when the click or the focus goes elsewhere.
  function closeMenus(event) {
    for (const menu of document.querySelectorAll("details.menu[open]")) {
      const opener = menu.querySelector("summary");
      if (event.key === "Escape") opener.focus();
      else if (event.type === "keydown" || (event.type === "click" ? opener : menu).contains(event.target)) continue;
      else if (event.type === "focusin" && event.target.contains(menu)) continue;
      menu.open = false;
    }
  }
  for (const kind of ["click", "focusin", "keydown"]) document.addEventListener(kind, closeMenus);

  document.addEventListener("click", function (event) {
    if (event.target.matches(".skip")) document.querySelector("main").focus();
  });
})();
