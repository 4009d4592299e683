// The fitted tapers beside the EOL, for the picked reference point.
"use strict";

const trainedEol = data.tapers.eol ? unpack(data.tapers.eol) : factors.SINGLE;
const eolStyle = { colour: INK, symbol: "circle", width: 1, showlegend: false };
const DASHES = ["solid", "8px,5px", "10px,3px,2px,3px", "2px,4px"];
const tapers = data.tapers.shapes.map(({ name, length, amplitude, curve }, index) => ({
  name,
  style: { colour: seriesStyle(index).colour, dash: DASHES[index], width: 2, showlegend: false },
  ...unpackAll({ length, amplitude, curve }),
}));

function taperFactor({ length, amplitude, curve }, variable, level, other, otherLevel) {
  if (length(variable, level) === null) return null;
  const distance = Math.abs(Math.log(data.levels[level] / data.levels[otherLevel]));
  const steps = Math.min(distance / length(variable, level) / data.tapers.step, curve.shape[0] - 2);
  const below = Math.floor(steps);
  return amplitude(variable, level, other) * (curve(below) + (steps - below) * (curve(below + 1) - curve(below)));
}

function drawTapers() {
  const [variable, level] = [pickedVariable(), pickedLevel()];
  for (const { name, length } of tapers) {
    document.getElementById(`length-of-${name}`).textContent = Number(length(variable, level)?.toPrecision(3)) || "–";
  }
  for (const other of range(labels.length)) {
    const traces = [
      ...profile("EOL", (at) => trainedEol(variable, level, other, at), eolStyle),
      ...tapers.flatMap((taper) => profile(taper.name, (at) => taperFactor(taper, variable, level, other, at), taper.style)),
    ];
    drawProfiles(`taper-${other}`, traces, {
      title: `${pairName(variable, other)} with ${hPa(level)}`,
      xTitle: "Factor (dimensionless)",
      yTitle: `Pressure of ${labels[other]} (hPa)`,
      xRange: unitRange(traces),
      marked: level,
    });
  }
}

// The panels are too narrow for a legend each, so the table is the legend.
for (const { name, style } of [{ name: "EOL", style: eolStyle }, ...tapers]) {
  const line = { stroke: style.colour, strokeWidth: style.width, strokeDasharray: style.dash };
  Object.assign(document.getElementById(`key-of-${name}`).style, line);
}
document.getElementById("picker").addEventListener("change", drawTapers);
drawTapers();
