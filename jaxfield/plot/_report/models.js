// The controls of the models' view, the state that they give, and the isosurfaces.

// The most vertices of a surface, at rest and while a slider is dragged. More would lag.
const VERTICES = { resting: 80000, dragged: 6000 };
const FAINTEST = 0.12;
const SURFACE_COLOURS = { 1: "#c8372d", "-1": "#2b6cb0" };

function scaleOf(view, layer, extent, classes) {
  if (classes) {
    const colours = classes.flatMap(({ colour }, n) => [n, n + 1].map((end) => [end / classes.length, colour]));
    return { colours, low: -0.5, high: classes.length - 0.5 };
  }
  const [peak, isSigned] = [layer.peak[extent], layer.signed[extent]];
  const high = (peak * byId("limit").valueAsNumber) / 100;
  const isAmount = layer.statistic === "model" || layer.statistic.startsWith("quantile");
  const palette = view.palettes[isSigned ? "RdBu_r" : isAmount ? "magma_r" : "viridis"];
  return { colours: colourScale(palette), low: isSigned ? -high : 0, high, peak };
}

// The components of a magnetization are as resolved as its amplitude, and a class as the best
// resolved of the properties that it was told from.
function resolvedLayers(view, property) {
  const own = property.startsWith("magnetization") ? "magnetization_amplitude" : property;
  return view.layers.filter((l) => l.statistic === "resolved" && (l.property === own || own === "rock_class"));
}

async function valuesOf(layer) {
  const [codes, step] = [await (layer.codes ??= unpack(layer.packed)), layer.step];
  return (cell) => codes[cell] * step;
}

// Reads the controls, and shows only those that apply.
async function stateOf(view, survey, ground) {
  const property = byId("property").value;
  const layers = view.layers.filter((layer) => layer.property === property);
  offer(byId("statistic"), layers.map((layer) => [layer.statistic, layer.words]));
  const layer = layers.find((own) => own.statistic === byId("statistic").value);
  const extent = byId("extent").value;
  const shape = view.edges.map((edges) => edges.length - 1);
  const ranges = extent === "core" ? view.core : shape.map((count) => [0, count]);
  const classes = property === "rock_class" ? view.classes : null;
  const [first, second] = await Promise.all(resolvedLayers(view, property).map(valuesOf));
  const resolved = second ? (cell) => Math.max(first(cell), second(cell)) : first;
  // These two say what is unresolved, so fading would hide their point.
  const canFade = Boolean(resolved) && !["resolved", "std"].includes(layer.statistic);
  const [mode, cutoff] = [canFade ? byId("unresolved").value : "shown", byId("cutoff").valueAsNumber];
  const foot = (cutoff * view.fading[0]) / view.fading[1];
  const strength = {
    faded: (cell) => FAINTEST + (1 - FAINTEST) * Math.min(Math.max(resolved(cell) - foot, 0) / (cutoff - foot), 1),
    hidden: (cell) => (resolved(cell) >= cutoff ? 1 : 0),
  }[mode];
  const scale = scaleOf(view, layer, extent, classes);
  const applies = {
    statistic: layers.length > 1,
    unresolved: canFade,
    cutoff: Boolean(strength),
    level: !classes,
    limit: !classes,
    sign: !classes && scale.low < 0,
    class: Boolean(classes),
  };
  for (const [id, isShown] of Object.entries(applies)) byId(id).closest("label").hidden = !isShown;
  byId("cutoff-value").textContent = cutoff.toFixed(2);
  const saturated = scale.high < scale.peak ? "; stronger cells have the last colour" : "";
  byId("limit-value").textContent = `${figures(scale.high)} ${layer.unit}`.trim() + saturated;
  const at = CUTS.map(({ id }, axis) => {
    const slider = Object.assign(byId(`${id}-slider`), { min: ranges[axis][0], max: ranges[axis][1] - 1 });
    return slider.valueAsNumber;
  });
  const name = new Map(view.properties).get(property);
  return {
    ...{ layer, ranges, at, classes, resolved, mode, cutoff, strength, scale, ground, survey },
    title: layer.statistic === "model" ? name : `${name}: ${layer.words}`,
    value: await valuesOf(layer),
    edges: view.edges,
    jumps: [shape[1] * shape[2], shape[2], 1],
    exaggeration: Number(byId("exaggeration").value),
  };
}

// Each surface that the controls ask for: its colour, and what is positive inside it.
function wantedSurfaces({ classes, value, scale, layer }) {
  if (classes) {
    const chosen = byId("class").value;
    const indices = chosen === "all" ? classes.map((_, n) => n).slice(1) : [Number(chosen)];
    const surfaces = indices.map((n) => [classes[n].colour, (cell) => (value(cell) === n ? 1 : -1)]);
    return { surfaces, words: "Their colours are those of the legend below." };
  }
  const level = Number(((byId("level").valueAsNumber / 100) * scale.peak).toPrecision(3));
  const sign = scale.low < 0 ? byId("sign").value : "1";
  const signs = sign === "both" ? [1, -1] : [Number(sign)];
  const amount = (own) => `${figures(own * level)} ${layer.unit}`.trim();
  byId("level-value").textContent = sign === "both" ? `±${amount(1)}` : amount(signs[0]);
  return {
    surfaces: signs.map((own) => [SURFACE_COLOURS[own], (cell) => own * value(cell) - level]),
    words: signs.map((own) => (own > 0 ? `Red: above ${amount(1)}.` : `Blue: below ${amount(-1)}.`)).join(" "),
  };
}

function drawSurfaces(state, most) {
  const { ground, strength } = state;
  const [ranges, edges] = [[...state.ranges].reverse(), [...state.edges].reverse()];
  const scene = new Scene(ranges.map((range, axis) => range.map((n) => edges[axis][n])), state.survey);
  const local = edges.map((line, axis) => scene.local(axis, line));
  const isShown = state.mode === "hidden" ? (cell) => ground[cell] && strength(cell) : (cell) => ground[cell];
  const { surfaces, words } = wantedSurfaces(state);
  const traces = [];
  let coarsest = 1;
  for (const [colour, excess] of surfaces) {
    let found = null;
    for (let stride = 1; !found; stride++) {
      found = isosurface((cell) => (isShown(cell) ? excess(cell) : NaN), local, ranges, stride, most);
      coarsest = Math.max(coarsest, stride);
    }
    if (!found.cells.length) continue;
    const [[x, y, z], [i, j, k]] = [found.places, found.triangles];
    traces.push({
      ...{ type: "mesh3d", x, y, z, i, j, k, cmin: 0, cmax: 1, showscale: false, hoverinfo: "skip" },
      intensity: found.cells.map((cell) => (strength ? strength(cell) : 1)),
      colorscale: [[0, "#e4e6ea"], [FAINTEST, "#e4e6ea"], [1, colour]],
      // Plotly's default epsilons would leave the small triangles of a large mesh unlit.
      lighting: { ambient: 0.6, diffuse: 0.6, specular: 0.1, vertexnormalsepsilon: 0, facenormalsepsilon: 0 },
    });
  }
  byId("scene-caption").textContent = [
    `${state.title}. ${words}`,
    traces.length ? "A surface is closed where the view ends." : "No cell that is shown lies within it.",
    { faded: "Pale parts are unresolved.", hidden: "Unresolved cells are left out." }[state.mode] ?? "",
    coarsest > 1 ? `The surface is so intricate that it is drawn from one cell in ${coarsest} along each axis.` : "",
    scene.caption(state.exaggeration),
  ].join(" ");
  return scene.draw(byId("model-scene"), traces, state.exaggeration);
}

function explain({ resolved, mode, cutoff, layer, classes, ranges, edges }) {
  const isCropped = ranges.some((range, axis) => spread(range) < edges[axis].length - 1);
  byId("cropping").textContent = isCropped ? "It goes on beyond this view; Extent shows the whole." : "";
  const meaning = "“Resolved” says how far the data, and not the regularization, set a cell, from 0 to 1.";
  const treatment = {
    faded: `Cells fade to grey as it falls below ${cutoff}.`,
    hidden: `Cells where it is below ${cutoff} are hidden.`,
    shown: "Unresolved cells are drawn as strongly as the others here.",
  }[mode];
  const unknown = "This model does not say which cells the data resolve, so none is faded.";
  byId("fading").textContent = resolved ? `${meaning} ${treatment}` : unknown;
  const step = `${figures(layer.step)} ${layer.unit}`.trim();
  byId("rounding").textContent = classes ? "" : `Values on this page are rounded to ${step}.`;
}

async function showModels(section, view, survey) {
  const ground = await unpack(view.ground);
  const [height, ...widths] = view.core.map((range, axis) => spread(range.map((n) => view.edges[axis][n])));
  offerExaggerations(byId("exaggeration"), Math.max(...widths), height);
  offer(byId("property"), view.properties);
  offer(byId("class"), [["all", "all but the first"], ...view.classes.map((own, n) => [n, own.name])]);
  const moveTo = (at) =>
    CUTS.forEach(({ id }, axis) => Object.assign(byId(`${id}-slider`), { max: view.edges[axis].length, value: at[axis] }));
  moveTo(view.start);
  byId("level").value = view.level;
  byId("cutoff").value = view.fading[1];

  const canTurn = hasWebGL();
  let state;
  let isDragged = false;
  const redraw = whenFree(section, async (parts) => {
    state = await stateOf(view, survey, ground);
    const isMoved = CUTS.some(({ id }) => parts.has(id));
    const isRecoloured = parts.has("all") || parts.has("colours");
    for (const [axis, { id }] of CUTS.entries()) {
      if (isRecoloured || parts.has(id)) await drawCut(state, axis);
      else if (isMoved) await Plotly.relayout(byId(`${id}-section`), { shapes: crossings(state, axis) });
    }
    if (isRecoloured) [drawLegend, explain].forEach((draw) => draw(state));
    if (canTurn && (parts.has("all") || parts.has("surfaces"))) {
      await drawSurfaces(state, isDragged ? VERTICES.dragged : VERTICES.resting);
    }
  });
  if (!canTurn) withoutWebGL(byId("model-scene"));
  await redraw("all");

  const on = (ids, part) => ids.forEach((id) => byId(id).addEventListener("input", () => redraw(part)));
  on(["property", "statistic", "unresolved", "cutoff", "extent", "exaggeration"], "all");
  on(["level", "sign", "class"], "surfaces");
  on(["limit"], "colours");
  for (const id of ["level", "cutoff"]) byId(id).addEventListener("pointerdown", () => (isDragged = true));
  for (const end of ["pointerup", "pointercancel"]) {
    window.addEventListener(end, () => {
      if (isDragged) redraw("surfaces");
      isDragged = false;
    });
  }
  CUTS.forEach(({ id }, axis) => {
    on([`${id}-slider`], id);
    const plot = byId(`${id}-section`);
    plot.on("plotly_hover", ({ points }) => {
      byId("readout").textContent = describeCell(state, cellAtPoint(state, axis, points[0]));
    });
    plot.on("plotly_click", ({ points }) => {
      moveTo(cellAtPoint(state, axis, points[0]));
      redraw(...CUTS.map((cut) => cut.id));
    });
  });
}
