// What the views share. Users' text reaches the page by textContent alone, and never Plotly, which
// would read markup in it.

const byId = (id) => document.getElementById(id);
const GREY = "#b9bec6";
const FONT = { family: "system-ui, Helvetica, Arial, sans-serif", size: 12, color: "#1d2530" };
const EXAGGERATIONS = [1, 2, 3, 5, 10, 20, 50, 100, 200];

async function inflate(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = characters.charCodeAt(n);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

// Undoes `packed` of packing.py, up to the step.
async function unpack(text) {
  const bytes = await inflate(text);
  const codes = new Int16Array(bytes.length / 2);
  for (let n = 0, last = 0; n < codes.length; n++) {
    codes[n] = last + bytes[n] + (bytes[codes.length + n] << 8) - 128;
    last = codes[n];
  }
  return codes;
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Fills a menu from [value, text] pairs, and keeps its choice if that is still there.
function offer(menu, pairs) {
  const chosen = menu.value;
  menu.replaceChildren(...pairs.map(([value, text]) => new Option(text, value)));
  if (pairs.some(([value]) => String(value) === chosen)) menu.value = chosen;
}

// Starts at true scale, unless the view would be too flat to read.
function offerExaggerations(menu, width, height) {
  offer(menu, EXAGGERATIONS.map((n) => [n, n === 1 ? "none" : `${n} ×`]));
  menu.value = EXAGGERATIONS.find((n) => n * height >= 0.2 * width) ?? EXAGGERATIONS.at(-1);
}

const exaggerated = (n) => (n === 1 ? "no vertical exaggeration" : `vertical exaggeration ${n} ×`);
const metres = (x) => (x + 0).toLocaleString("en-US", { maximumFractionDigits: 2 });
const spread = ([low, high]) => high - low;
const colourScale = (colours) => colours.map((colour, n) => [n / (colours.length - 1), colour]);

function figures(x, digits = 3) {
  if (x !== 0 && Math.abs(x) < 1e-5) return x.toExponential(digits - 1);
  return (x + 0).toLocaleString("en-US", { maximumSignificantDigits: digits });
}

function ends(values) {
  const known = values.filter((value) => value !== null);
  return [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
}

function roundTicks([low, high], most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = [1, 2, 2.5, 5, 10].map((n) => n * power).find((size) => (high - low) / size <= most);
  const ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(n * step);
  return ticks;
}

function plotConfig() {
  const buttons = [["toImage", "resetViews"]];
  return { responsive: true, displaylogo: false, scrollZoom: false, showTips: false, modeBarButtons: buttons };
}

function hasWebGL() {
  return Boolean(document.createElement("canvas").getContext("webgl"));
}

function withoutWebGL(scene) {
  const text = "The 3-D view needs WebGL, which this browser lacks or has turned off.";
  const figure = Object.assign(scene.closest("figure"), { hidden: true });
  figure.before(element("p", { className: "notice" }, text));
}

function tell(section, text) {
  Object.assign(section.querySelector(".status"), { textContent: text, hidden: !text });
}

// Runs the newest of the requests that came while it was busy, so that sliders never queue up work.
// The section is `aria-busy` meanwhile.
function whenFree(section, draw) {
  let wanted = new Set();
  let isBusy = false;
  return async (...parts) => {
    parts.forEach((part) => wanted.add(part));
    if (isBusy) return;
    section.setAttribute("aria-busy", (isBusy = true));
    try {
      while (wanted.size) {
        await new Promise((resume) => setTimeout(resume));
        const now = wanted;
        wanted = new Set();
        await draw(now);
      }
    } finally {
      section.setAttribute("aria-busy", (isBusy = false));
    }
  };
}

// A 3-D view of a box, [east, north, up] ranges in metres. WebGL's float32 resolves a UTM northing
// to half a metre, so positions count from the box's corner, and only the labels are true.
class Scene {
  constructor(box, survey, eye = { x: 0.9, y: -2, z: 0.95 }) {
    const inside = (n) => [0, 1].every((a) => box[a][0] <= all[a][n] && all[a][n] <= box[a][1]);
    const all = survey ? survey.stations : [[], [], []];
    const kept = all[0].map((_, n) => n).filter(inside);
    this.stations = all.map((line) => kept.map((n) => line[n]));
    const [low, high] = ends([...box[2], ...this.stations[2]]);
    const margin = 0.02 * (high - low) || 1;
    this.box = [box[0], box[1], [low - margin, high + margin]];
    this.eye = eye;
    this.count = survey ? survey.count : 0;
  }

  local(axis, values) {
    return values.map((value) => (value === null ? null : value - this.box[axis][0]));
  }

  caption(exaggeration) {
    const shown = this.stations[0].length;
    const some = shown < this.count ? `${metres(shown)} of the ${metres(this.count)}` : "the";
    const dots = shown ? ` Dots are ${some} stations.` : "";
    return `With ${exaggerated(exaggeration)}.${dots} Drag to turn the view, and scroll to zoom.`;
  }

  draw(plot, traces, exaggeration) {
    const sizes = this.box.map((range, axis) => spread(range) * (axis === 2 ? exaggeration : 1));
    const [x, y, z] = sizes.map((size) => (2.3 * size) / Math.hypot(sizes[0], sizes[1], 1.7 * sizes[2]));
    const axis = (n, name) => {
      // A label in a corner would meet that of another axis.
      const isInner = (tick) => n === 2 || this.box[n].every((end) => Math.abs(tick - end) > 0.06 * spread(this.box[n]));
      const ticks = roundTicks(this.box[n], Math.max(4, Math.round(4.5 * [x, y, z][n]))).filter(isInner);
      return {
        title: { text: `${name} (m)` },
        range: [0, spread(this.box[n])],
        tickvals: this.local(n, ticks),
        ticktext: ticks.map(metres),
        tickfont: { size: 11 },
        showspikes: false,
        zeroline: false,
        showbackground: true,
        backgroundcolor: "#f6f7f9",
        gridcolor: "#d9dde3",
      };
    };
    const [east, north, up] = this.stations.map((line, n) => this.local(n, line));
    const marker = { size: east.length > 1000 ? 1 : 1.6, color: "#39424e" };
    const dots = { type: "scatter3d", mode: "markers", x: east, y: north, z: up, marker, hoverinfo: "skip" };
    const scene = {
      xaxis: axis(0, "easting"),
      yaxis: axis(1, "northing"),
      zaxis: axis(2, "height"),
      aspectmode: "manual",
      aspectratio: { x, y, z },
      camera: plot.layout?.scene.camera ?? { eye: this.eye, center: { x: 0, y: 0, z: -0.15 } },
      dragmode: "turntable",
    };
    const layout = { scene, font: FONT, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 } };
    return Plotly.react(plot, [...traces, dots], layout, { ...plotConfig(), scrollZoom: true });
  }
}

// WebGL keeps no picture once it is on the screen, so it is drawn again and a copy is printed.
// Plotly.toImage would come too late, since printing waits for no promise.
window.addEventListener("beforeprint", () => {
  document.querySelectorAll(".still").forEach((old) => old.remove());
  for (const canvas of document.querySelectorAll(".scene canvas")) {
    const still = element("canvas", { className: "still", width: canvas.width, height: canvas.height });
    canvas.closest(".scene")._fullLayout.scene._scene.glplot.redraw();
    still.getContext("2d").drawImage(canvas, 0, 0);
    canvas.after(still);
  }
});
