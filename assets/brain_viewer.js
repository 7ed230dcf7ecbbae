// Three linked slices with a player, for what qrdash/figures/brain/packing.py packs. It needs no Dash.
(() => {
  const FILM_MS = 4500;
  const DRAG_PIXELS = 5;
  const PLANTED = { name: "New seed", colour: "#ffd84d" };

  const make = (tag, properties = {}, ...children) => {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children);
    return node;
  };

  const unpack = async (reel) => {
    const bytes = Uint8Array.from(atob(reel.bytes), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    const values = new Uint8Array(await new Response(stream).arrayBuffer());
    const corner = (end) => reel.first.map((at, k) => at + (end * reel.shape[k] - 0.5) * reel.steps[k]);
    return { ...reel, values, bounds: [corner(0), corner(1)] };
  };

  class Viewer {
    // `onPick(point, isNear)` hears of a click or Enter. `isNear(place)` tells whether it hit there.
    constructor(host, onPick = () => {}) {
      Object.assign(this, { host, onPick, planted: [], zoomed: false });
      this.slices = [2, 1, 0].map((axis) => new window.qrdashSlice.Slice(axis));
      this.layers = make("div", { className: "pills", role: "group", ariaLabel: "What is shown" });
      this.button = make("button", { className: "play", onclick: () => this.play(!this.playing) });
      this.time = make("input", { type: "range", min: 0, step: "any", ariaLabel: "Time" });
      this.time.oninput = () => this.seek(Number(this.time.value));
      this.reading = make("output", { ariaLive: "off" });
      this.zoom = make("button", { onclick: () => this.set({ zoomed: !this.zoomed }) }, "Close up");
      this.key = make("div", { className: "key" });
      const zoom = make("div", { className: "pills" }, this.zoom);
      host.replaceChildren(
        make("div", { className: "panes" }, ...this.slices.map((slice) => this.pane(slice))),
        make("div", { className: "bar" }, this.button, this.time, this.reading, this.layers, zoom),
        this.key,
      );
      this.play(false);
      new ResizeObserver(() => this.set({})).observe(host);
    }

    pane(slice) {
      const { canvas, axis, across, up, name } = slice;
      const pick = (point, reach) => {
        const gap = (place) => Math.hypot(place[across] - point[across], place[up] - point[up]);
        const depth = (place) => Math.abs(place[axis] - point[axis]);
        this.onPick(this.cursor, (place) => gap(place) <= reach && depth(place) <= window.qrdashSlice.NEAR);
      };
      const follow = ({ offsetX, offsetY }) => this.move(slice.toWorld(offsetX, offsetY, this.cursor));
      let press = null;
      Object.assign(canvas, { tabIndex: 0, role: "application" });
      canvas.ariaLabel = `${name} slice. Arrow keys move the cross, and Enter plants or removes a seed.`;
      canvas.onpointerdown = (event) => {
        if (!this.scene || event.button) return;
        press = { x: event.offsetX, y: event.offsetY };
        canvas.setPointerCapture(event.pointerId);
      };
      canvas.onpointermove = (event) => {
        if (!press) return;
        press.dragged ||= Math.hypot(event.offsetX - press.x, event.offsetY - press.y) > DRAG_PIXELS;
        if (press.dragged) follow(event);
      };
      canvas.onpointerup = (event) => {
        if (press && !press.dragged) {
          follow(event);
          pick(this.cursor, 9 / slice.scale);
        }
        press = null;
      };
      canvas.onpointercancel = () => (press = null);
      canvas.onkeydown = (event) => {
        const moves = { ArrowRight: [across, 1], ArrowLeft: [across, -1], ArrowUp: [up, 1], ArrowDown: [up, -1] };
        const [along, sign] = { ...moves, PageUp: [axis, 1], PageDown: [axis, -1] }[event.key] ?? [];
        if (!this.scene || !(sign || ["Enter", " "].includes(event.key))) return;
        event.preventDefault();
        if (sign) this.move(this.cursor.with(along, this.cursor[along] + sign * (event.shiftKey ? 10 : 2)));
        else pick(this.cursor, 1.5);
      };
      slice.depth = make("input", { type: "range", ariaLabel: `${name} slice at ${"xyz"[axis]}, in mm` });
      slice.depth.oninput = () => this.move(this.cursor.with(axis, Number(slice.depth.value)));
      return make("div", { className: `slice ${name.toLowerCase()}` }, canvas, slice.depth);
    }

    async load(scene) {
      this.wanted = scene;
      const names = Object.keys(scene.layers);
      const [anatomy, ...reels] = await Promise.all([scene.anatomy, ...Object.values(scene.layers)].map(unpack));
      if (this.wanted !== scene) return;
      this.play(false);
      this.reels = Object.fromEntries(names.map((name, i) => [name, reels[i]]));
      const choose = (layer) => {
        if (layer === "scan") this.play(false);
        this.set({ layer, day: layer === "scan" ? scene.days : this.day });
      };
      this.layers.replaceChildren(
        ...names.map((name) => make("button", { value: name, onclick: () => choose(name) }, scene.layers[name].name)),
      );
      for (const { depth, axis } of this.slices) {
        Object.assign(depth, { min: Math.ceil(anatomy.bounds[0][axis]), max: Math.floor(anatomy.bounds[1][axis]) });
      }
      this.time.max = scene.days;
      this.set({ scene, anatomy, heat: window.qrdashSlice.table(scene.heat), layer: "scan", day: scene.days });
      this.move(scene.cursor);
    }

    // Whether a seed can grow at a point: the atlas's bytes are odd there.
    isTissue(point) {
      const { first, steps, shape, values } = this.anatomy;
      const [i, j, k] = point.map((at, axis) => Math.round((at - first[axis]) / steps[axis]));
      return values[(i * shape[1] + j) * shape[2] + k] % 2 === 1;
    }

    move(point) {
      const [low, high] = this.anatomy.bounds;
      const inside = (at, k) => Math.max(Math.ceil(low[k]), Math.min(Math.floor(high[k]), Math.round(at)));
      this.set({ cursor: point.map(inside) });
    }

    seek(day) {
      this.play(false);
      this.set({ day, layer: this.layer === "scan" ? "recovered" : this.layer });
    }

    play(on) {
      cancelAnimationFrame(this.playing);
      this.playing = null;
      this.button.textContent = on ? "Pause" : "Play backwards";
      this.button.classList.toggle("on", on);
      if (!on || !this.scene) return;
      if (this.layer === "scan") this.layer = "recovered";
      const end = () => this.reels[this.layer].times[0];
      const [from, began] = [this.day > end() ? this.day : this.scene.days, performance.now()];
      const step = () => {
        const day = Math.max(end(), from - (this.scene.days * (performance.now() - began)) / FILM_MS);
        this.set({ day });
        if (day > end() && this.host.isConnected) this.playing = requestAnimationFrame(step);
        else this.play(false);
      };
      step();
    }

    set(changes) {
      Object.assign(this, changes);
      this.due ??= requestAnimationFrame(() => {
        this.due = null;
        if (this.scene && this.host.isConnected) this.draw();
      });
    }

    draw() {
      const { scene, anatomy, cursor, heat, layer, zoomed } = this;
      const reel = this.reels[layer];
      const { times } = reel;
      const day = Math.max(times[0], Math.min(times.at(-1), this.day));
      const next = Math.max(1, times.findIndex((time) => time >= day));
      const frame = times.length > 1 ? next - (times[next] - day) / (times[next] - times[next - 1]) : 0;
      const kinds = { ...scene.kinds, planted: PLANTED };
      const marks = [...scene.marks, ...this.planted].map((mark) => ({ ...mark, ...kinds[mark.kind] }));
      const [low, high] = anatomy.bounds;
      const middle = zoomed ? scene.closeUp.middle : low.map((at, k) => (at + high[k]) / 2);
      const span = (k) => (zoomed ? scene.closeUp.side : high[k] - low[k]);
      const fit = ({ canvas, across, up }) =>
        Math.min((canvas.clientWidth - 24) / span(across), (canvas.clientHeight - 24) / span(up));
      // Slices that stand side by side share one scale.
      const inRow = (slice) => this.slices.filter(({ canvas }) => canvas.offsetTop === slice.canvas.offsetTop);
      const sharp = layer === "scan" && Boolean(scene.labels);
      const { greys } = window.qrdashSlice;
      for (const slice of this.slices) {
        const scale = Math.min(...inRow(slice).map(fit));
        slice.draw({ anatomy, reel, frame, sharp, heat, greys, marks, cursor, middle, scale });
        slice.depth.value = cursor[slice.axis];
      }
      this.time.value = day;
      // An outline does not tell the tumour's age, so its film counts in per cent.
      const when = Number(day.toFixed(scene.days < 20 ? 1 : 0));
      this.time.ariaValueText = this.reading.textContent = scene.labels ? `${when}% of its age` : `Day ${when}`;
      this.zoom.ariaPressed = zoomed;
      for (const button of this.layers.children) button.ariaPressed = button.value === layer;
      this.explain(new Map(marks.toReversed().map((mark) => [mark.kind, mark])), sharp);
    }

    explain(kinds, labelled) {
      const { heat, top, labels } = this.scene;
      const said = JSON.stringify([[...kinds.keys()], labelled, labels, top]);
      if (said === this.said) return;
      this.said = said;
      const colour = (byte) => `rgb(${heat.slice(4 * byte, 4 * byte + 3)}, ${heat[4 * byte + 3] / 255})`;
      const swatch = (className, background) => make("i", { className, style: `background: ${background}` });
      const entries = [...kinds.values()].map(({ kind, name, colour: ink }) => {
        const icon = make("canvas", { width: 40, height: 40 });
        const pen = icon.getContext("2d");
        pen.scale(2, 2);
        window.qrdashSlice.symbol(pen, kind, ink, 10, 10);
        return make("span", {}, icon, kind === "recovered" ? `${name}, with its radius` : name);
      });
      const ramp = `linear-gradient(90deg, ${Array.from({ length: 18 }, (_, i) => colour(15 * i))})`;
      const scale = labelled
        ? Object.entries(labels).flatMap(([name, byte]) => [swatch("", colour(byte)), name])
        : ["Density 0", swatch("ramp", ramp), top.toPrecision(2)];
      const hint = make("span", { className: "hint" }, "Drag to move");
      this.key.replaceChildren(...entries, hint, make("span", {}, ...scale));
    }
  }

  window.qrdashViewer = { Viewer, make };
})();
