// The figures of M15's lengths. Their arrays start with the axes of domain and variable.
"use strict";

const m15 = { ...data.m15, ...unpackAll(data.m15.arrays) };
const [fields, domains] = [m15.variables.map(asText), m15.domains.map(asText)];
const LENGTHS = { horizontal: "Horizontal Daley length (km)", vertical: "Vertical Daley length (ln p)" };
const DISTANCE = "Horizontal separation (km)";

// With markers, or a level between two blank ones would not show.
const dotted = (style) => ({ ...style, mode: "lines+markers", marker: { symbol: style.symbol, size: upwards.length > 40 ? 3 : 6 } });

function lengthProfile(name, direction, at, style) {
  const [median, ...band] = ["", "_p10", "_p90"].map((suffix) => (level) => m15[`${direction}_length${suffix}`](...at, level));
  return profile(name, median, { ...dotted(style), band });
}

// Both directions side by side, if the page has this figure.
function drawLengths(suffix, title, tracesOf) {
  for (const [direction, xTitle] of Object.entries(LENGTHS)) {
    const id = `m15-${direction}${suffix}`;
    if (!document.getElementById(id)) continue;
    const traces = tracesOf(direction);
    const longest = Math.max(0, ...traces.flatMap(({ x }) => x)) || 1;
    drawProfiles(id, traces, { title, xTitle, xRange: [0, 1.05 * longest], ifEmpty: "No level is diagnosed" });
  }
}

function drawCycles(at) {
  drawLengths("-cycles", fields[at[1]], (direction) => [
    ...m15.cycles.flatMap((name, cycle) =>
      profile("One cycle", (level) => m15[`${direction}_length_by_cycle`](...at, cycle, level), {
        colour: `${gain}70`,
        width: 1,
        mode: "lines+markers",
        marker: { size: 3 },
        showlegend: cycle === 0,
        hovertemplate: `%{x:.3g} at %{y} hPa<extra>${name}</extra>`,
      }),
    ),
    ...lengthProfile("All cycles pooled", direction, at, { colour: INK, symbol: "circle" }),
  ]);
}

// The cells' edges lie halfway between the levels, in ln p.
const logPressures = upwards.map((level) => Math.log10(data.levels[level]));
const pressureEdges = range(upwards.length + 1).map((edge) => {
  const beyond = (end, next = end - 0.1 * (edge ? -1 : 1)) => 2 * end - next;
  const below = logPressures[edge - 1] ?? beyond(...logPressures.slice(0, 2));
  const above = logPressures[edge] ?? beyond(...logPressures.slice(-2).reverse());
  return 10 ** ((below + above) / 2);
});
const pressureAxis = (title) => ({ title, type: "log", autorange: "reversed", tickvals: data.ticks, showgrid: false });

// `row` gives the values at one level, and `names` say what its entries are.
function drawFunction(id, title, { x, xaxis, names, row, marks = [] }) {
  const heat = {
    type: "heatmap",
    x,
    y: pressureEdges,
    z: upwards.map(row),
    zmin: 0,
    zmax: 1,
    colorscale: "Viridis",
    colorbar: { title: { text: "Localization", side: "right", font: { size: 13 } }, thickness: 12, outlinewidth: 0 },
    text: upwards.map((level) => names.map((name) => `${hPa(level)}, ${name}`)),
    hovertemplate: "%{text}: %{z:.3f}<extra></extra>",
    hoverongaps: false,
  };
  const layout = { title, xaxis, showlegend: false, plot_bgcolor: "#d5d9de", margin: { l: 58, r: 10, t: 40, b: 48 } };
  draw(id, [heat], { ...layout, yaxis: pressureAxis("Pressure (hPa)"), annotations: marks });
}

function drawFunctions(at, plane) {
  const [centre, classes] = [m15.planes[plane], range(m15.separations.length)];
  const where = `${fields[at[1]]} at ${hPa(centre)}`;
  const star = { x: 0, y: Math.log10(data.levels[centre]), text: "★", showarrow: false, font: { color: "#000" } };
  for (const [kind, name] of [["raw", "Raw"], ["fitted", "Fitted"]]) {
    drawFunction(`m15-${kind}-column`, `${name}: ${fields[at[1]]}`, {
      x: pressureEdges,
      xaxis: pressureAxis("Pressure of the other point (hPa)"),
      names: upwards.map(hPa),
      row: (level) => upwards.map((other) => m15[`${kind}_column`](...at, level, other)),
    });
    drawFunction(`m15-${kind}-plane`, `${name}: ${where}`, {
      x: m15.separations,
      xaxis: { title: DISTANCE, showgrid: false, zeroline: false },
      names: m15.separations.map((km) => `${+km.toPrecision(4)} km`),
      row: (level) => classes.map((each) => m15[`${kind}_plane`](...at, each, plane, level)),
      marks: [star],
    });
  }
  const x = classes.map((each) => m15.mean_separation(...at, each));
  const along = (kind) => classes.map((each) => m15[`${kind}_plane`](...at, each, plane, centre));
  const traces = [
    { name: "Fitted", x, y: along("fitted"), mode: "lines", line: { color: gain } },
    { name: "Raw", x, y: along("raw"), mode: "markers", marker: { color: INK } },
  ];
  draw("m15-cut", traces, { title: where, xaxis: { title: DISTANCE }, yaxis: { title: "Localization", range: [-0.02, 1.02] } });
}

function drawMask(domain) {
  const share = "Points with spread (%)";
  const profiles = fields.flatMap((name, field) =>
    profile(name, (level) => 100 * m15.coverage(domain, field, level), dotted(seriesStyle(field))),
  );
  drawProfiles("m15-coverage", profiles, { title: domains[domain], xTitle: share, xRange: [-2, 102] });
  const curves = fields.map((name, field) => ({
    name,
    x: m15.thresholds,
    y: m15.thresholds.map((_, trial) => 100 * m15.coverage_by_threshold(domain, field, trial)),
    mode: "lines+markers",
    line: { color: seriesStyle(field).colour },
    marker: { symbol: seriesStyle(field).symbol, size: 5 },
  }));
  const chosen = { type: "line", yref: "paper", y0: 0, y1: 1, x0: m15.threshold, x1: m15.threshold, line: dottedLine().line };
  draw("m15-thresholds", curves, {
    title: domains[domain],
    xaxis: { title: "Threshold on the standard deviation (the field's units)", type: "log", exponentformat: "power" },
    yaxis: { title: share, range: [-2, 102] },
    shapes: m15.threshold ? [chosen] : [],
  });
}

const pickedField = fillPicker("m15-variable", m15.variables, 0, drawM15);
const pickedPlane = fillPicker("m15-level", m15.planes.map(hPa), m15.startPlane, drawM15);
const pickedDomain = fillPicker("m15-domain", m15.domains, 0, drawM15);

function drawM15() {
  const [domain, field] = [pickedDomain(), pickedField()];
  drawLengths("", domains[domain], (direction) =>
    fields.flatMap((name, each) => lengthProfile(name, direction, [domain, each], seriesStyle(each))),
  );
  drawFunctions([domain, field], pickedPlane());
  drawCycles([domain, field]);
  drawMask(domain);
  drawLengths("-regions", fields[field], (direction) =>
    domains.flatMap((name, each) => {
      const style = each ? seriesStyle(each) : { colour: INK, symbol: "circle" };
      return lengthProfile(name, direction, [each, field], style);
    }),
  );
}

drawM15();
