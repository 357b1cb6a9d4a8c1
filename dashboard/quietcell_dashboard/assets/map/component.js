// The map as a Dash component.
(window.quietcell ??= {}).MapView = function MapView(properties) {
  "use strict";
  const element = React.useRef(null);
  const latest = React.useRef(null);
  latest.current = properties;

  function tell(changes, control) {
    if (control) setTimeout(() => window.dash_clientside.set_props(control.id, { value: control.value }));
    else if (Object.keys(changes).length) latest.current.setProps(changes);
    // The address has changed, and Dash would put back the one that it knows.
    else window.dispatchEvent(new CustomEvent("_dashprivate_pushstate"));
  }

  React.useEffect(() => {
    const map = new quietcell.Map(element.current, latest.current, tell);
    return () => map.remove();
  }, []);
  React.useEffect(() => element.current.map.update(properties));
  return React.createElement("div", { id: properties.id, ref: element, className: "city-map" });
};

window.quietcell.ColourBar = function ColourBar({ scale }) {
  const ref = (element) => void element?.replaceChildren(...quietcell.controls.legend([{ scale }]));
  return React.createElement("div", { ref, className: "map-legend" });
};
