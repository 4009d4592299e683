// Draws the panels that come ready-made in the page's data.
"use strict";

function drawPanel(id, { traces, ...layout }) {
  const isCrowded = traces.length > 7;
  const legend = { x: 1.01, y: 1, tracegroupgap: 0, font: { size: 11 } };
  draw(id, traces, isCrowded ? { ...layout, legend, margin: { l: 58, r: 10, t: 40, b: 48 } } : layout);
}

for (const [id, panel] of Object.entries(data.panels ?? {})) drawPanel(id, panel);
