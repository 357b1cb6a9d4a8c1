// Uploads: each file goes to the server as it is, and the page then hears what has arrived.
// And errors, which go as soon as the visitor sets about correcting them.
(function () {
  "use strict";

  function send(field, file, report) {
    return new Promise(function (resolve, reject) {
      const limit = Number(field.dataset.maxMb);
      if (file.size > limit * 1e6) {
        return reject(`${file.name} is larger than the ${limit} MB that may be uploaded here.`);
      }
      const request = new XMLHttpRequest();
      request.open("POST", `/uploads/${field.dataset.tray}?name=${encodeURIComponent(file.name)}`);
      request.setRequestHeader("Content-Type", "application/octet-stream");
      request.upload.onprogress = (event) => report(event.loaded / (event.total || 1));
      request.onerror = () => reject(`${file.name} could not be sent.`);
      request.onload = () =>
        request.status === 200
          ? resolve(JSON.parse(request.responseText).name)
          : reject(`${file.name} was refused: ${request.responseText}`);
      request.send(file);
    });
  }

  async function upload(field, files) {
    const { form, name, several } = field.dataset;
    const tell = (role, props) =>
      window.dash_clientside.set_props({ form, upload: name, role }, props);
    const names = [];
    const errors = [];
    if (files.length > 1 && !several) {
      errors.push("This field takes one file.");
      files = [];
    }
    for (const file of files) {
      const report = (share) =>
        tell("sending", { children: `Sending ${file.name}: ${Math.round(100 * share)}%` });
      await send(field, file, report).then(
        (saved) => names.push(saved),
        (error) => errors.push(error),
      );
    }
    tell("sending", { children: null });
    tell("refused", { children: errors.join(" ") });
    if (names.length) tell("arrived", { data: { names, at: Date.now() } });
  }

  const fieldOf = (event) => event.target.closest && event.target.closest("[data-tray]");

  document.addEventListener("click", function (event) {
    const field = fieldOf(event);
    if (!field) return;
    const chooser = document.createElement("input");
    chooser.type = "file";
    chooser.multiple = Boolean(field.dataset.several);
    chooser.onchange = () => upload(field, [...chooser.files]);
    chooser.click();
  });
  document.addEventListener("dragover", (event) => fieldOf(event) && event.preventDefault());
  document.addEventListener("drop", function (event) {
    const field = fieldOf(event);
    if (!field) return;
    event.preventDefault();
    upload(field, [...event.dataTransfer.files]);
  });

  // The server would hear of a change too late: together with the click that brings the next error.
  function forgetErrors({ type, target }) {
    if (type === "click" && !target.closest?.("[role=option]")) return;
    const change = ({ id }, props) =>
      window.dash_clientside.set_props(id.startsWith("{") ? JSON.parse(id) : id, props);
    for (const box of document.querySelectorAll(".passing:has(.notice.bad)")) change(box, { children: null });
    if (target.matches('[aria-invalid=true][id^="{"]')) change(target, { error: null });
  }
  for (const kind of ["input", "click"]) document.addEventListener(kind, forgetErrors);
})();
