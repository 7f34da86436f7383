// The slice and the two sections through a model, and their legend. Axes count [up, north, east].

const CUTS = [
  { id: "up", across: 2, along: 1, words: "Slice at height" },
  { id: "north", across: 2, along: 0, words: "West to east, at northing" },
  { id: "east", across: 1, along: 0, words: "South to north, at easting" },
];
const AXIS_NAMES = ["height", "northing", "easting"];
const MOST_DOTS = 800;

const centreOf = (state, axis, n) => (state.edges[axis][n] + state.edges[axis][n + 1]) / 2;

// The rows of a cut, with `value(cell)` in the ground and null in the air.
function cutRows(state, axis, value) {
  const { across, along } = CUTS[axis];
  const rows = [];
  for (let v = state.ranges[along][0]; v < state.ranges[along][1]; v++) {
    const row = [];
    for (let u = state.ranges[across][0]; u < state.ranges[across][1]; u++) {
      const cell = state.at[axis] * state.jumps[axis] + v * state.jumps[along] + u * state.jumps[across];
      row.push(state.ground[cell] ? value(cell) : null);
    }
    rows.push(row);
  }
  return rows;
}

// The border between ground and air, since both air and a value of zero are pale.
function groundLine(rows, x, y) {
  const line = { x: [], y: [] };
  const add = (x0, x1, y0, y1) => (line.x.push(x0, x1, null), line.y.push(y0, y1, null));
  rows.forEach((row, v) =>
    row.forEach((value, u) => {
      if (u && (value === null) !== (row[u - 1] === null)) add(x[u], x[u], y[v], y[v + 1]);
      if (v && (value === null) !== (rows[v - 1][u] === null)) add(x[u], x[u + 1], y[v], y[v]);
    }),
  );
  return { type: "scatter", mode: "lines", ...line, line: { color: "#56606d", width: 1 }, hoverinfo: "skip" };
}

function surveyTraces(survey) {
  const common = { type: "scatter", hoverinfo: "skip" };
  const [x, y] = survey.outline;
  const traces = [{ ...common, mode: "lines", x, y, line: { color: "#1d2530", width: 1, dash: "dash" } }];
  const [east, north] = survey.stations;
  const marker = { size: 2.5, color: "#1d2530", opacity: 0.5 };
  return survey.count > MOST_DOTS ? traces : [...traces, { ...common, mode: "markers", x: east, y: north, marker }];
}

// Where the other two cuts cross this one
function crossings(state, axis) {
  const { across, along } = CUTS[axis];
  const [x, y] = [across, along].map((own) => centreOf(state, own, state.at[own]));
  const common = { type: "line", line: { color: "#39424e", width: 1, dash: "dot" } };
  return [
    { ...common, x0: x, x1: x, yref: "y domain", y0: 0, y1: 1 },
    { ...common, y0: y, y1: y, xref: "x domain", x0: 0, x1: 1 },
  ];
}

function drawCut(state, axis) {
  const { id, across, along, words } = CUTS[axis];
  const [x, y] = [across, along].map((n) => state.edges[n].slice(state.ranges[n][0], state.ranges[n][1] + 1));
  const { colours, low, high } = state.scale;
  const common = { type: "heatmap", x, y, showscale: false };
  const rows = cutRows(state, axis, state.value);
  const traces = [{ ...common, z: rows, zmin: low, zmax: high, colorscale: colours, hoverinfo: "none" }];
  if (state.strength) {
    const z = cutRows(state, axis, (cell) => 1 - state.strength(cell));
    const colorscale = [[0, "rgba(185,190,198,0)"], [1, "rgba(185,190,198,1)"]];
    traces.push({ ...common, z, zmin: 0, zmax: 1, colorscale, hoverinfo: "skip" });
  }
  traces.push(groundLine(rows, x, y), ...(axis === 0 && state.survey ? surveyTraces(state.survey) : []));
  const frame = (n, edges) => ({
    title: { text: `${AXIS_NAMES[n]} (m)`, standoff: 6 },
    range: [edges[0], edges.at(-1)],
    constrain: "domain",
    tickformat: ",~f",
    nticks: Math.abs(edges[0]) >= 1e6 ? 5 : 7,
    ticks: "outside",
    showgrid: false,
    zeroline: false,
    showline: true,
    mirror: true,
    linecolor: "#56606d",
  });
  const layout = {
    xaxis: frame(across, x),
    yaxis: { ...frame(along, y), scaleanchor: "x", scaleratio: axis ? state.exaggeration : 1 },
    shapes: crossings(state, axis),
    font: FONT,
    showlegend: false,
    margin: { l: 92, r: 24, t: 8, b: 44 },
    uirevision: `${state.ranges} ${state.exaggeration}`,
  };
  const place = `${words} ${metres(centreOf(state, axis, state.at[axis]))} m`;
  byId(`${id}-caption`).textContent = axis ? `${place}; ${exaggerated(state.exaggeration)}` : place;
  return Plotly.react(byId(`${id}-section`), traces, layout, plotConfig());
}

// The cell, as [up, north, east], at a point that Plotly reports in a cut
function cellAtPoint(state, axis, point) {
  const { across, along } = CUTS[axis];
  const at = [...state.at];
  at[along] = state.ranges[along][0] + point.pointIndex[0];
  at[across] = state.ranges[across][0] + point.pointIndex[1];
  return at;
}

function describeCell(state, at) {
  const cell = at.reduce((sum, n, axis) => sum + n * state.jumps[axis], 0);
  const place = [2, 1, 0].map((n) => `${AXIS_NAMES[n]} ${metres(centreOf(state, n, at[n]))} m`).join(", ");
  if (!state.ground[cell]) return `At ${place}: air`;
  const value = state.value(cell);
  const what = state.classes ? state.classes[value].name : `${figures(value, 5)} ${state.layer.unit}`.trim();
  return `At ${place}: ${what}${state.resolved ? `; resolved ${state.resolved(cell).toFixed(2)}` : ""}`;
}

function drawLegend(state) {
  const key = (colour, text) => {
    const patch = element("i");
    patch.style.background = colour;
    return element("span", { className: "key" }, patch, text);
  };
  const parts = state.classes ? state.classes.map((own) => key(own.colour, own.name)) : [];
  if (!state.classes) {
    const { colours, low, high } = state.scale;
    const bar = element("div", { className: "bar" });
    bar.style.background = `linear-gradient(to right, ${colours.map(([, colour]) => colour)})`;
    const ticks = roundTicks([low, high], 8).map((tick) => {
      const label = element("span", {}, figures(tick));
      label.style.left = `${(100 * (tick - low)) / (high - low)}%`;
      return label;
    });
    const title = state.title + (state.layer.unit && ` (${state.layer.unit})`);
    parts.push(element("div", { className: "scale" }, title, bar, element("div", { className: "ticks" }, ...ticks)));
  }
  if (state.strength) parts.push(key(GREY, "unresolved"));
  parts.push(key("#fff", "air"));
  if (state.survey) parts.push(element("span", { className: "key" }, "- - - the survey's outline"));
  byId("legend").replaceChildren(...parts);
}
