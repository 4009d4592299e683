// The factors that were fitted on the training cycles: the whole matrix, and one profile.
"use strict";

const MOST_MATRIX_TICKS = 22;

// Variable v takes the stretch from v to v + 1, within which the levels are spaced as in a profile.
function matrixAxis() {
  const heights = upwards.map((level) => vertical.places[level]);
  const halfStep = heights.length > 1 ? (heights.at(-1) - heights[0]) / (2 * heights.length) : 1;
  const start = heights[0] - halfStep;
  const end = heights.at(-1) + halfStep;
  const placeOf = (height) => (height - start) / (end - start);
  const lowerEdges = heights.map((height, index) => (index > 0 ? placeOf((height + heights[index - 1]) / 2) : 0));

  const leastGap = labels.length / MOST_MATRIX_TICKS;
  const ticks = [];
  vertical.ticks.forEach((value, index) => {
    const place = placeOf(vertical.tickPlaces[index]);
    const previous = ticks.at(-1)?.place ?? -1;
    const firstOfNextVariable = 1 + (ticks[0]?.place ?? 1);
    if (place >= previous + leastGap && place <= firstOfNextVariable - leastGap) ticks.push({ place, value });
  });

  const variables = range(labels.length);
  return {
    edges: [...variables.flatMap((variable) => lowerEdges.map((edge) => variable + edge)), labels.length],
    tickvals: variables.flatMap((variable) => ticks.map(({ place }) => variable + place)),
    ticktext: labels.flatMap((label) => ticks.map(({ value }) => `${label} ${value}`)),
  };
}

function drawMatrix(method) {
  const points = range(labels.length).flatMap((variable) => upwards.map((level) => [variable, level]));
  const names = points.map((point) => pointName(...point));
  const z = points.map((row) => points.map((column) => factors[method](...row, ...column)));
  const largest = Math.max(1, ...z.map((row) => Math.max(...row)));
  const { edges, tickvals, ticktext } = matrixAxis();
  const heatmap = {
    type: "heatmap",
    x: edges,
    y: edges,
    z,
    zmin: 0,
    zmax: Math.min(largest, 1.5),
    colorscale: "Viridis",
    colorbar: colourBar(FACTOR),
    text: names.map((row) => names.map((column) => `${row} with ${column}`)),
    hovertemplate: "%{text}: %{z:.3f}<extra></extra>",
    hoverongaps: false,
  };
  const axis = { tickvals, ticktext, tickfont: { size: 11 }, showgrid: false, zeroline: false };
  const white = { color: "#fff", width: 2 };
  const borders = range(labels.length).slice(1);
  draw("matrix", [heatmap], {
    title: `${method} for every pair of points`,
    margin: LOW_TOP_MARGIN,
    plot_bgcolor: NO_DATA_GREY,
    xaxis: { ...axis, title: titleWithUnits("Variable and level"), tickangle: -90 },
    yaxis: { ...axis, title: titleWithUnits("Reference variable and level") },
    shapes: borders.flatMap((border) => [horizontalLine(border, white), verticalLine(border, white)]),
  });
}

function drawFittedProfiles(chosen, variable, level) {
  const traces = withYardsticks(chosen, data.fixedMethods).flatMap((name) => {
    const factorAt = (otherLevel) => factors[name](variable, level, variable, otherLevel);
    return profile(name, factorAt, methodStyle(name, chosen));
  });
  const title = `${pairName(variable, variable)} with ${levelName(level)}`;
  drawUnitProfiles("profiles", traces, { title, xTitle: FACTOR, marked: level });
}

if (data.fixedMethods.length > 0) {
  drawOnChange([METHOD_PICKER], () => drawMatrix(pickedFixedMethod()));
  drawOnChange([METHOD_PICKER, ...POINT_PICKERS], () =>
    drawFittedProfiles(pickedFixedMethod(), pickedVariable(), pickedLevel()),
  );
}
