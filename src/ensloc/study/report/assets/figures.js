// The report's figures, redrawn whenever the picker changes.
"use strict";

const FACTOR = "Localization factor (dimensionless)";
const SIZE = "Mean |correlation| (dimensionless)";
const RMSD = "RMSD of the correlation (dimensionless)";
const { gain, loss } = data.colours;

const point = (variable, level) => `${labels[variable]} at ${hPa(level)}`;
const pairName = (a, b) => labels[a] + (data.variables.every((v) => v.length === 1) ? "" : "–") + labels[b];

// A curve of `arrays` along its last axis, with its spread if it has one.
function curve(name, array, indices, style) {
  const along = (at) => at && ((level) => at(...indices, level));
  return profile(name, along(arrays[array]), { ...style, spread: along(arrays[`${array}_sd`]) });
}

function drawUnit(id, traces, title, xTitle, marked) {
  drawProfiles(id, traces, { title, xTitle, marked, xRange: unitRange(traces) });
}

function drawFirstCycle(variable, level) {
  const at = [variable, level];
  const [small, large] = [`${data.size} members`, `${data.members} members`];
  const subsamples = range(arrays.example_subsamples.shape[0]).flatMap((index) =>
    curve(small, "example_subsamples", [index, ...at], {
      colour: `${gain}70`,
      width: 1,
      showlegend: index === 0,
    }),
  );
  const reference = { colour: INK, symbol: "circle" };
  drawProfiles("column", [...subsamples, ...curve(large, "example_reference", at, reference)], {
    title: `One column: ${point(...at)}`,
    xTitle: "Correlation (dimensionless)",
    xRange: [-1.04, 1.04],
    marked: level,
  });
  const means = [
    ...curve(small, "first_sample", at, { colour: gain, symbol: "square" }),
    ...curve(large, "first_reference", at, reference),
  ];
  drawUnit("domain", means, "All columns", SIZE, level);
  const cure = [
    ...curve("EOL", "first_eol", at, seriesStyle(0)),
    ...curve("Fall in RMSD", "first_gain", at, { ...seriesStyle(2), dash: "dash" }),
  ];
  drawUnit("first-eol", cure, "Optimal localization", "Factor, or RMSD (dimensionless)", level);
}

function drawPairs(id, array, xTitle, variable, level) {
  const traces = labels.flatMap((_, other) =>
    curve(pairName(variable, other), array, [variable, level, other], {
      ...seriesStyle(other),
      width: other === variable ? 3 : 1.6,
    }),
  );
  drawUnit(id, traces, `With ${point(variable, level)}`, xTitle, level);
}

function drawGroups(id, array, xTitle, level) {
  const styles = [seriesStyle(0), seriesStyle(1), { colour: INK, symbol: "diamond", dash: "dash" }];
  const traces = ["self", "cross", "all"].flatMap((name, group) =>
    name === "cross" && labels.length === 1 ? [] : curve(name, array, [group, level], styles[group]),
  );
  drawUnit(id, traces, `With ${hPa(level)}`, xTitle, level);
}

const change = (percent, digits) => (percent === null ? "" : `${percent < -0.05 ? "+" : ""}${signed(-percent, digits)} %`);

function drawPairGain() {
  const pairs = labels.flatMap((_, a) => labels.map((_, b) => [a, b]));
  const x = pairs.map((pair) => pairName(...pair));
  const [before, after] = ["pair_raw", "pair_localized"].map((name) => pairs.map((pair) => arrays[name](...pair)));
  const pattern = { shape: pairs.map(([a, b]) => (a === b ? "/" : "")), fgcolor: "#fff", fillmode: "overlay" };
  const bar = { type: "bar", x, hovertemplate: "%{y:.4f}" };
  const text = before.map((raw, index) => change(raw ? 100 * (1 - after[index] / raw) : null, 0));
  const traces = [
    { ...bar, name: "No localization", y: before, marker: { color: "#c3cad3" }, text, textposition: "outside", cliponaxis: false },
    { ...bar, name: "With the EOL", y: after, marker: { color: gain, pattern } },
  ];
  draw("pair-gain", traces, {
    barmode: "overlay",
    margin: { l: 58, r: 10, t: 40, b: 48 },
    xaxis: { title: "Reference variable, then the other", type: "category" },
    yaxis: { title: RMSD },
  });
}

function drawVerification() {
  const perMethod = (name, ...more) => data.methods.map((_, method) => arrays[name](method, ...more));
  const reductions = perMethod("reduction_percent");
  const cycles = data.verification.length > 1 ? data.verification : [];
  const isFew = cycles.length <= 5;
  const marks = cycles.map((name, cycle) => ({
    name: isFew ? name : "One cycle",
    showlegend: isFew || cycle === 0,
    mode: "markers",
    x: data.methods,
    y: perMethod("rmsd_by_cycle", cycle),
    marker: { symbol: seriesStyle(isFew ? cycle : 0).symbol, size: 7, color: "#fff", line: { color: INK, width: 1.2 } },
    hovertemplate: `%{y:.4f} on ${name}<extra></extra>`,
  }));
  const bars = {
    type: "bar",
    showlegend: false,
    x: data.methods,
    y: perMethod("rmsd"),
    marker: { color: reductions.map((percent) => (percent > 0 ? gain : percent < 0 ? loss : "#6b7684")) },
    text: reductions.map((percent) => change(percent, 1)),
    textposition: "inside",
    insidetextanchor: "start",
    textangle: 0,
    textfont: { color: "#fff", size: 12 },
    hovertemplate: "%{y:.4f}<extra></extra>",
  };
  const tickangle = data.methods.length > 14 ? -45 : "auto";
  draw("verification", [bars, ...marks], {
    bargap: 0.12,
    margin: { l: 58, r: 10, t: 40, b: 48 },
    xaxis: { title: "Method", type: "category", range: [-0.5, data.methods.length - 0.5], tickfont: { size: 12 }, tickangle },
    yaxis: { title: RMSD },
    shapes: [dottedLine(arrays.raw_rmsd())],
  });
}

// The chosen method, then the usual yardsticks, each of which keeps its colour throughout.
const RIVALS = ["SINGLE", "ALL", "GC", "SEC", "M15"];
const withRivals = (name, available) => [...new Set([name, ...RIVALS])].filter((each) => available.includes(each));

function rivalStyle(name, chosen) {
  const style = RIVALS.includes(name) ? seriesStyle(RIVALS.indexOf(name)) : { colour: INK, symbol: "x" };
  return { ...style, width: name === chosen ? 3.5 : 1.5 };
}

function drawBreakdown(name) {
  const traces = withRivals(name, data.methods).flatMap((each) =>
    curve(each, "reduction_percent_by_level", [data.methods.indexOf(each)], rivalStyle(each, name)),
  );
  const xTitle = "Reduction of the RMSD (%)";
  drawProfiles("by-level", traces, { title: "By level", xTitle, yTitle: "Reference level (hPa)" });

  const method = data.methods.indexOf(name);
  const z = labels.map((_, a) => labels.map((_, b) => arrays.reduction_percent_by_pair(method, a, b)));
  const limit = Math.max(1, ...z.flat().map(Math.abs));
  const heat = {
    type: "heatmap",
    z,
    text: z.map((row) => row.map((value) => (value === null ? "" : signed(value, 1)))),
    texttemplate: "%{text}",
    hoverinfo: "skip",
    zmin: -limit,
    zmax: limit,
    colorscale: [[0, loss], [0.5, "#f7f7f7"], [1, gain]],
    colorbar: { title: { text: xTitle, side: "right", font: { size: 13 } }, thickness: 14, outlinewidth: 0 },
    xgap: 2,
    ygap: 2,
  };
  const axis = { tickvals: range(labels.length), ticktext: labels, showgrid: false, zeroline: false, showline: false };
  draw("by-pair", [heat], {
    title: `${name} by variable pair`,
    xaxis: { ...axis, title: "Variable" },
    yaxis: { ...axis, title: "Reference variable", autorange: "reversed" },
  });
}

// One block per variable, from 0 to 1, within which the levels are spaced in ln p.
function matrixAxis() {
  const heights = upwards.map((level) => -Math.log(data.levels[level]));
  const halfStep = (heights.at(-1) - heights[0]) / (2 * heights.length) || 1;
  const [start, end] = [heights[0] - halfStep, heights.at(-1) + halfStep];
  const within = (height) => (height - start) / (end - start);
  const lowerEdges = heights.map((height, index) => (index ? within((height + heights[index - 1]) / 2) : 0));
  const room = labels.length / 22;
  const ticks = data.ticks.reduce((kept, pressure) => {
    const at = within(-Math.log(pressure));
    const fits = at >= (kept.at(-1)?.at ?? -1) + room && at <= 1 + (kept[0]?.at ?? 1) - room;
    return fits ? [...kept, { at, pressure }] : kept;
  }, []);
  return {
    edges: [...labels.flatMap((_, block) => lowerEdges.map((edge) => block + edge)), labels.length],
    tickvals: labels.flatMap((_, block) => ticks.map(({ at }) => block + at)),
    ticktext: labels.flatMap((label) => ticks.map(({ pressure }) => `${label} ${pressure}`)),
  };
}

function drawMatrix(name) {
  const points = labels.flatMap((_, variable) => upwards.map((level) => [variable, level]));
  const z = points.map((row) => points.map((column) => factors[name](...row, ...column)));
  const names = points.map((each) => point(...each));
  const { edges, ...ticks } = matrixAxis();
  const heat = {
    type: "heatmap",
    x: edges,
    y: edges,
    z,
    zmin: 0,
    zmax: Math.min(z.reduce((most, row) => Math.max(most, ...row), 1), 1.5),
    colorscale: "Viridis",
    colorbar: { title: { text: FACTOR, side: "right", font: { size: 13 } }, thickness: 14, outlinewidth: 0 },
    text: names.map((row) => names.map((column) => `${row} with ${column}`)),
    hovertemplate: "%{text}: %{z:.3f}<extra></extra>",
    hoverongaps: false,
  };
  const axis = { ...ticks, tickfont: { size: 11 }, showgrid: false, zeroline: false };
  const line = { color: "#fff", width: 2 };
  const borders = range(labels.length).slice(1).flatMap((at) => [
    { ...dottedLine(at), line },
    { type: "line", yref: "paper", y0: 0, y1: 1, x0: at, x1: at, line },
  ]);
  draw("matrix", [heat], {
    title: `${name} for every pair of points`,
    margin: { l: 58, r: 10, t: 40, b: 48 },
    plot_bgcolor: "#d5d9de",
    xaxis: { ...axis, title: "Variable and level (hPa)", tickangle: -90 },
    yaxis: { ...axis, title: "Reference variable and level (hPa)" },
    shapes: borders,
  });
}

function drawFitted(name, variable, level) {
  const traces = withRivals(name, data.fixedMethods).flatMap((each) =>
    profile(each, (other) => factors[each](variable, level, variable, other), rivalStyle(each, name)),
  );
  drawUnit("profiles", traces, `${pairName(variable, variable)} with ${hPa(level)}`, FACTOR, level);
}

function fillPicker(id, texts, chosen, onChange) {
  const select = document.getElementById(id);
  select.append(...texts.map((text, index) => new Option(text, index, false, index === chosen)));
  select.addEventListener("change", onChange);
  return () => select.selectedIndex;
}

const [middle, high, low] = data.startLevels;
const pickedVariable = fillPicker("pick-variable", data.variables, 0, drawForPoint);
const pickedLevel = fillPicker("pick-level", range(data.levels.length).map(hPa), middle, drawForPoint);
const pickedMethod = fillPicker("pick-method", data.methods, 0, drawForMethod);

// A purely adaptive method has no factor to show, so the best one that has stands in.
const fixedMethod = () => [data.methods[pickedMethod()], ...data.fixedMethods].find((name) => name in factors);

function drawForPoint() {
  const [variable, level] = [pickedVariable(), pickedLevel()];
  drawFirstCycle(variable, level);
  drawPairs("correlation", "correlation", SIZE, variable, level);
  drawPairs("eol", "eol", FACTOR, variable, level);
  drawPairs("eol-high", "eol", FACTOR, variable, high);
  drawPairs("eol-low", "eol", FACTOR, variable, low);
  drawGroups("group-correlation", "group_correlation", SIZE, level);
  drawGroups("group-eol", "group_eol", FACTOR, level);
  if (fixedMethod()) drawFitted(fixedMethod(), variable, level);
}

function drawForMethod() {
  drawBreakdown(data.methods[pickedMethod()]);
  if (!fixedMethod()) return;
  drawMatrix(fixedMethod());
  drawFitted(fixedMethod(), pickedVariable(), pickedLevel());
}

drawForPoint();
drawForMethod();
drawPairGain();
drawVerification();
