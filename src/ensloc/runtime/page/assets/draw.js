// The page's data, and the look that all its plots share.
"use strict";

const data = JSON.parse(document.getElementById("report-data").textContent);
const INK = "#1c2430";
const GREY = "#98a2ae";
const LOW_TOP_MARGIN = { l: 58, r: 10, t: 40, b: 48 }; // for a plot with no title, or no legend above it

// Plotly reads tags and formulas in its texts, and users' labels must stay text.
const asText = (label) => label?.replace(/[&<>$%]/g, (character) => `&#${character.charCodeAt(0)};`);

// As Plotly.react, but the titles of the plot and of its axes are plain strings.
function draw(id, traces, { title, xaxis, yaxis, ...layout }) {
  const axis = (given) => ({
    gridcolor: "#eceff3",
    zerolinecolor: GREY,
    linecolor: GREY,
    automargin: true,
    exponentformat: "none",
    ...given,
    title: { text: given.title, standoff: 8, font: { size: 13 } },
  });
  Plotly.react(
    id,
    traces,
    {
      title: { text: title, x: 0, xref: "container", y: 0.97, font: { size: 14 } },
      font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: INK },
      margin: { l: 58, r: 10, t: 70, b: 48 },
      showlegend: true,
      legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", tracegroupgap: 0 },
      xaxis: axis(xaxis),
      yaxis: axis(yaxis),
      ...layout,
    },
    {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["toImage", "resetScale2d"]],
      toImageButtonOptions: { filename: id, scale: 3 },
    },
  );
}
