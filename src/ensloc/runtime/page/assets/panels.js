// Draws the panels that come ready-made in the page's data.
"use strict";

const MOST_IN_TOP_LEGEND = 7;

function drawPanel(id, { title, traces, xaxis, yaxis, legendBelow }) {
  const traceAsText = (trace) => ({ ...trace, name: asText(trace.name), hovertext: asText(trace.hovertext) });
  const axisAsText = (axis) => ({ ...axis, title: asText(axis.title), ticktext: axis.ticktext?.map(asText) });
  const layout = { title: asText(title), xaxis: axisAsText(xaxis), yaxis: axisAsText(yaxis) };
  if (legendBelow) {
    layout.legend = { orientation: "h", x: 0, y: 0, yref: "container", yanchor: "bottom", tracegroupgap: 0, font: { size: 11 } };
    layout.margin = { ...LOW_TOP_MARGIN, t: 10 };
  } else if (traces.length > MOST_IN_TOP_LEGEND) {
    layout.legend = { x: 1.01, y: 1, tracegroupgap: 0, font: { size: 11 } };
    layout.margin = LOW_TOP_MARGIN;
  }
  draw(id, traces.map(traceAsText), layout);
}

for (const [id, panel] of Object.entries(data.panels ?? {})) drawPanel(id, panel);
