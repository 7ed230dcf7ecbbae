// Moves Explore's controls to a cell of the error map (qrdash/figures/error_map.py).
(() => {
  const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

  // The name and the stops of the setting across, and of the one up.
  const axes = () => {
    const stops = document.querySelector("#map .js-plotly-plot")?.data?.find(({ meta }) => meta)?.meta;
    if (!stops) return [];
    return ["theta", "p" in stops ? "p" : "eps"].map((name) => [name, stops[name]]);
  };

  const move = (name, value) => {
    const text = value < 1e-3 ? value.toExponential() : String(value);
    window.dash_clientside.set_props({ control: name, slides: true }, { value: text });
  };

  // Forgetting the click lets it recur.
  const pick = (click) => {
    const { film, PreventUpdate } = window.dash_clientside;
    const point = click?.points[0];
    if (!point) throw PreventUpdate;
    for (const [axis, [name, stops]] of axes().entries()) {
      const places = name === "eps" ? stops.map(Math.log10) : stops;
      move(name, stops[film.nearest(places, [point.x, point.y][axis])]);
    }
    return null;
  };

  document.addEventListener("keydown", (event) => {
    const step = STEPS[event.key];
    if (!step || event.target.id !== "map-keys") return;
    event.preventDefault();
    event.stopImmediatePropagation();
    for (const [axis, [name, stops]] of axes().entries()) {
      const now = Number(document.querySelector(`input[name="${name}"]`).value.replace(",", "."));
      const next = step[axis] > 0 ? stops.find((stop) => stop > now) : stops.findLast((stop) => stop < now);
      if (step[axis] && next !== undefined) move(name, next);
    }
  }, true);

  // Safari does not focus a button that is clicked.
  document.addEventListener("click", ({ target }) => target.id === "map-keys" && target.focus());

  window.dash_clientside = { ...window.dash_clientside, errorMap: { pick } };
})();
