// A study's arrays, and the few kinds of plot that its figures are made of.
"use strict";

// Returns at(i, j, ...), which gives null for a missing value.
function unpack({ shape, step, int16, float32 }) {
  const { buffer } = Uint8Array.from(atob(int16 ?? float32), (byte) => byte.charCodeAt(0));
  const values = int16
    ? Float32Array.from(new Int16Array(buffer), (n) => (n === -32768 ? NaN : n * step))
    : new Float32Array(buffer);
  const at = (...indices) => {
    const value = values[indices.reduce((flat, index, axis) => flat * shape[axis] + index, 0)];
    return Number.isFinite(value) ? value : null;
  };
  return Object.assign(at, { shape });
}

const unpackAll = (packed) =>
  Object.fromEntries(Object.entries(packed).map(([name, array]) => [name, unpack(array)]));
const arrays = unpackAll(data.arrays);
const factors = unpackAll(data.factors);

const range = (length) => [...Array(length).keys()];
const hPa = (level) => `${data.levels[level]} hPa`;
const signed = (value, digits) => value.toFixed(digits).replace(/^-(0\.?0*)$/, "$1").replace("-", "−");

// Plotly reads tags in its texts, and users' labels must stay text.
const asText = (label) => label.replace(/[&<>$%]/g, (character) => `&#${character.charCodeAt(0)};`);
const labels = data.variables.map(asText);
const upwards = range(data.levels.length).sort((a, b) => data.levels[b] - data.levels[a]);

// Lines differ in marker as well as in colour.
function seriesStyle(index) {
  const { series } = data.colours;
  const symbols = ["circle", "square", "diamond", "triangle-up", "triangle-down"];
  return { colour: series[index % series.length], symbol: symbols[index % symbols.length] };
}

// The traces of one vertical profile. `value` is a function of the level's index, and so are
// `spread`, or the two edges in `band`.
function profile(name, value, { colour, symbol, dash, width = 2, spread, band, ...more }) {
  const line = {
    name,
    legendgroup: name,
    x: upwards.map((level) => value(level)),
    y: upwards.map((level) => data.levels[level]),
    mode: symbol && upwards.length <= 40 ? "lines+markers" : "lines",
    line: { color: colour, dash, width },
    marker: { symbol, size: 6 },
    hovertemplate: "%{x:.3f} at %{y} hPa",
    ...more,
  };
  if (!spread && !band) return [line];
  const [low, high] = band ?? [-1, 1].map((side) => (level) => Math.max(value(level) + side * spread(level), 0));
  const pressure = (level) => data.levels[level];
  // One shape for each stretch of levels with values, so that a gap stays blank.
  const stretches = [[]];
  for (const level of upwards) {
    if (value(level) === null) stretches.push([]);
    else stretches.at(-1).push(level);
  }
  const shade = {
    legendgroup: name,
    showlegend: false,
    hoverinfo: "skip",
    mode: "none",
    fill: "toself",
    fillcolor: `${colour}26`,
    x: stretches.flatMap((levels) => [...levels.map(low), ...levels.map(high).reverse(), null]),
    y: stretches.flatMap((levels) => [...levels.map(pressure), ...levels.map(pressure).reverse(), null]),
  };
  return [shade, line];
}

const dottedLine = (y) => ({
  type: "line",
  xref: "paper",
  x0: 0,
  x1: 1,
  y0: y,
  y1: y,
  line: { color: INK, width: 1, dash: "dot" },
});

// Pressure is logarithmic, with the surface at the bottom. `marked` is the reference level.
function drawProfiles(id, traces, { title, xTitle, xRange, marked, yTitle = "Pressure (hPa)", ifEmpty = "No data at this level" }) {
  const [bottom, top] = [upwards[0], upwards.at(-1)].map((level) => Math.log10(data.levels[level]));
  const pad = 0.02 * (bottom - top) || 0.05;
  const isEmpty = traces.every(({ x }) => x.every((value) => value === null));
  const nothing = { text: ifEmpty, showarrow: false, xref: "paper", yref: "paper" };
  draw(id, traces, {
    title,
    xaxis: { title: xTitle, range: xRange, type: "linear" },
    yaxis: { title: yTitle, type: "log", range: [bottom + pad, top - pad], tickvals: data.ticks },
    shapes: marked === undefined ? [] : [dottedLine(data.levels[marked])],
    annotations: isEmpty ? [nothing] : [],
  });
}

// From 0 to 1, and further only for lines that go there.
function unitRange(traces) {
  const values = traces.filter(({ fill }) => !fill).flatMap(({ x }) => x);
  return [-0.02, Math.max(1, ...values) + 0.04];
}
