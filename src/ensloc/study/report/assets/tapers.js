// The fitted tapers beside the EOL, for the picked reference point.
"use strict";

const TAPER_DASHES = ["solid", "8px,5px", "10px,3px,2px,3px", "2px,4px"];
const EOL_STYLE = { colour: INK, symbol: "circle", width: 1, showlegend: false };

const trainedEol = data.tapers.eol ? unpack(data.tapers.eol) : factors[data.bestFixed];
const tapers = data.tapers.shapes.map(({ name, length, amplitude, curve }, index) => ({
  name,
  style: { colour: seriesStyle(index).colour, dash: TAPER_DASHES[index], width: 2, showlegend: false },
  ...unpackAll({ length, amplitude, curve }),
}));

// `curve` is a table of the shape, at steps of data.tapers.step lengths.
function taperFactor({ length, amplitude, curve }, variable, level, other, otherLevel) {
  if (length(variable, level) === null) return null;
  const inLengths = levelDistance(level, otherLevel) / length(variable, level);
  const steps = Math.min(inLengths / data.tapers.step, curve.shape[0] - 2);
  const below = Math.floor(steps);
  const interpolated = curve(below) + (steps - below) * (curve(below + 1) - curve(below));
  return amplitude(variable, level, other) * interpolated;
}

function drawTaperPanel(variable, level, other) {
  const eol = profile("EOL", (otherLevel) => trainedEol(variable, level, other, otherLevel), EOL_STYLE);
  const fitted = tapers.flatMap((taper) => {
    const factorAt = (otherLevel) => taperFactor(taper, variable, level, other, otherLevel);
    return profile(taper.name, factorAt, taper.style);
  });
  drawUnitProfiles(`taper-${other}`, [...eol, ...fitted], {
    title: `${pairName(variable, other)} with ${levelName(level)}`,
    xTitle: "Factor (dimensionless)",
    yTitle: titleWithUnits(`${vertical.name} of ${labels[other]}`),
    marked: level,
  });
}

// The panels are too narrow for a legend each, so the table is the legend.
for (const { name, style } of [{ name: "EOL", style: EOL_STYLE }, ...tapers]) {
  const line = { stroke: style.colour, strokeWidth: style.width, strokeDasharray: style.dash };
  Object.assign(document.getElementById(`key-of-${name}`).style, line);
}

drawOnChange(POINT_PICKERS, () => {
  const variable = pickedVariable();
  const level = pickedLevel();
  for (const taper of tapers) {
    const length = taper.length(variable, level);
    document.getElementById(`length-of-${taper.name}`).textContent = length ? Number(length.toPrecision(3)) : "–";
  }
  for (const other of range(labels.length)) drawTaperPanel(variable, level, other);
});
