// Plays and slices what qrdash/figures/film.py packs, with the controls of qrdash/web/components/player.py.
(() => {
  const FRAME_MS = 180;
  const decoded = new WeakMap();
  const grids = new Map();
  const timers = new Map();
  const set = (id, props) => window.dash_clientside.set_props(id, props);

  const nearest = (nodes, at) => {
    const misses = nodes.map((node) => Math.abs(node - at));
    return misses.indexOf(Math.min(...misses));
  };

  // Axes that keep their proportions remember their last range. A plot with no axes ends that.
  const forgetAxes = (name) => {
    const plot = document.querySelector(`#${name} .js-plotly-plot`);
    if (plot) window.Plotly.react(plot, [{ type: "pie", values: [1], opacity: 0 }], {});
  };

  const valuesOf = (reel) => {
    if (!decoded.has(reel)) {
      const text = atob(reel.values);
      const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
      decoded.set(reel, new Float32Array(bytes.buffer));
    }
    return decoded.get(reel);
  };

  // One plane, as rows, of a reel whose values run (frame, species, x, y, z).
  const slice = (film, { picture, species, plane: [across, up] }, frame, cut) => {
    const reel = film.reels[picture];
    const values = valuesOf(reel);
    const shape = film.axes.map((nodes) => nodes.length);
    const strides = shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
    let start = ((frame % reel.names.length) * film.species + species) * shape[0] * strides[0];
    strides.forEach((stride, axis) => {
      if (axis !== across && axis !== up) start += stride * cut[axis];
    });
    return film.axes[up].map((_, j) =>
      film.axes[across].map((_, i) => values[start + i * strides[across] + j * strides[up]]),
    );
  };

  const show = (film, time, ...nodes) => {
    if (!film) throw window.dash_clientside.PreventUpdate;
    const frame = Math.min(time, film.times.length - 1);
    const cut = film.axes.map((axis, i) => Math.min(nodes[i], axis.length - 1));
    const figure = structuredClone(film.figure);
    const { annotations, shapes = [], meta } = figure.layout;
    for (const trace of figure.data) trace.z = slice(film, trace.meta, frame, cut);
    for (const note of annotations.filter(({ name }) => name)) {
      const { names } = film.reels[note.name.split(" ")[1]];
      note.text = names[frame % names.length];
    }
    for (const line of shapes) {
      const [letter, axis] = line.name.split(" ");
      line[`${letter}0`] = line[`${letter}1`] = film.axes[axis][cut[axis]];
    }
    const places = [..."xyz"].map((letter, i) =>
      film.axes[i] ? `${letter} = ${Number(film.axes[i][cut[i]].toPrecision(3))}` : "",
    );
    if (meta && cut.length === 3) meta.caption[0] += ` · slices at ${places.join(", ")}`;
    return [figure, film.times[frame], ...places.map((place) => `${place} ${film.unit}`)];
  };

  const stop = (name) => {
    clearTimeout(timers.get(name));
    if (timers.delete(name)) set(`${name}-play`, { children: "Play backwards" });
  };

  // Sets the sliders for a new film, or moves the slices to a clicked point.
  const load = (film, click, name) => {
    const { callback_context: context, no_update: same, PreventUpdate } = window.dash_clientside;
    if (!film) throw PreventUpdate;
    const cut = [same, same, same];
    if (!context.triggered.some((input) => input.prop_id.endsWith(".data"))) {
      const { curveNumber, x, y } = click.points[0];
      film.figure.data[curveNumber].meta.plane.forEach((axis, i) => {
        cut[axis] = nearest(film.axes[axis], [x, y][i]);
      });
      return [[same, same, same, same], [same, ...cut], same, same].flat();
    }
    stop(name);
    // The slices stay where they are while the grid does. The button stands for one visit.
    const grid = JSON.stringify([film.axes, film.species, film.figure.layout.xaxis.domain]);
    const button = document.getElementById(`${name}-play`);
    if (grids.get(name)?.grid !== grid || grids.get(name).button !== button) {
      film.cut.forEach((node, axis) => (cut[axis] = node));
      forgetAxes(name);
    }
    grids.set(name, { grid, button });
    const ends = [0, 1, 2].map((axis) => (film.axes[axis]?.length ?? 2) - 1);
    // A link says where the film opens.
    const [time, ...linked] = film.opening ?? [film.rest];
    linked.forEach((node, axis) => (cut[axis] = node));
    return [film.times.length - 1, ...ends, time, ...cut, film.axes.length < 3, film.note];
  };

  const play = (_clicks, film, time, name) => {
    if (!film || timers.has(name)) return stop(name);
    const step = (frame) => {
      if (!document.getElementById(name)) return timers.delete(name);
      set(`${name}-time`, { value: frame });
      const next = frame > film.rest ? () => step(frame - 1) : () => stop(name);
      timers.set(name, setTimeout(next, FRAME_MS));
    };
    set(`${name}-play`, { children: "Pause" });
    step(time > film.rest ? time : film.times.length - 1);
  };

  // A hand on the slider takes over from the player.
  for (const type of ["pointerdown", "keydown"]) {
    document.addEventListener(type, ({ target }) => {
      for (const name of timers.keys()) if (target.closest(`#${name}-time`)) stop(name);
    });
  }

  window.dash_clientside = { ...window.dash_clientside, film: { load, show, play, nearest, forgetAxes } };
})();
