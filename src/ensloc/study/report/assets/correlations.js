// Figures 1 to 8: the correlations, and each cycle's own EOL.
"use strict";

const MEAN_CORRELATION = "Mean |correlation| (dimensionless)";

function drawFirstCycle(variable, level) {
  const point = [variable, level];
  const small = `${data.size} members`;
  const large = `${data.members} members`;
  const referenceStyle = { colour: INK, symbol: "circle" };

  const subsamples = range(arrays.example_subsamples.shape[0]).flatMap((subsample) => {
    const style = { colour: `${gain}70`, width: 1, showlegend: subsample === 0 };
    return arrayProfile(small, "example_subsamples", [subsample, ...point], style);
  });
  const reference = arrayProfile(large, "example_reference", point, referenceStyle);
  drawProfiles("column", [...subsamples, ...reference], {
    title: `One column: ${pointName(variable, level)}`,
    xTitle: "Correlation (dimensionless)",
    xRange: [-1.04, 1.04],
    marked: level,
  });

  const means = [
    ...arrayProfile(small, "first_sample", point, { colour: gain, symbol: "square" }),
    ...arrayProfile(large, "first_reference", point, referenceStyle),
  ];
  drawUnitProfiles("domain", means, { title: "All columns", xTitle: MEAN_CORRELATION, marked: level });

  const eolAndGain = [
    ...arrayProfile("EOL", "first_eol", point, seriesStyle(0)),
    ...arrayProfile("Fall in RMSD", "first_gain", point, { ...seriesStyle(2), dash: "dash" }),
  ];
  drawUnitProfiles("first-eol", eolAndGain, {
    title: "Optimal localization",
    xTitle: "Factor, or RMSD (dimensionless)",
    marked: level,
  });
}

function drawPairs(id, arrayName, xTitle, variable, level) {
  const traces = range(labels.length).flatMap((other) => {
    const style = { ...seriesStyle(other), width: other === variable ? 3 : 1.6 };
    return arrayProfile(pairName(variable, other), arrayName, [variable, level, other], style);
  });
  drawUnitProfiles(id, traces, { title: `With ${pointName(variable, level)}`, xTitle, marked: level });
}

function drawGroups(id, arrayName, xTitle, level) {
  const self = arrayProfile("self", arrayName, [0, level], seriesStyle(0));
  const cross = labels.length > 1 ? arrayProfile("cross", arrayName, [1, level], seriesStyle(1)) : [];
  const all = arrayProfile("all", arrayName, [2, level], { colour: INK, symbol: "diamond", dash: "dash" });
  drawUnitProfiles(id, [...self, ...cross, ...all], { title: `With ${levelName(level)}`, xTitle, marked: level });
}

function drawPairGain() {
  const variables = range(labels.length);
  const pairs = variables.flatMap((variable) => variables.map((other) => [variable, other]));
  const before = pairs.map((pair) => arrays.pair_raw(...pair));
  const after = pairs.map((pair) => arrays.pair_localized(...pair));
  const reductions = before.map((rmsd, index) => (rmsd ? 100 * (1 - after[index] / rmsd) : null));
  const hatching = {
    shape: pairs.map(([variable, other]) => (variable === other ? "/" : "")),
    fgcolor: "#fff",
    fillmode: "overlay",
  };
  const bars = { type: "bar", x: pairs.map((pair) => pairName(...pair)), hovertemplate: "%{y:.4f}" };
  const unlocalized = {
    ...bars,
    name: "No localization",
    y: before,
    marker: { color: "#c3cad3" },
    text: reductions.map((reduction) => changeInWords(reduction, 0)),
    textposition: "outside",
    cliponaxis: false,
  };
  const localized = { ...bars, name: "With the EOL", y: after, marker: { color: gain, pattern: hatching } };
  draw("pair-gain", [unlocalized, localized], {
    barmode: "overlay",
    margin: LOW_TOP_MARGIN,
    xaxis: { title: "Reference variable, then the other", type: "category" },
    yaxis: { title: RMSD },
  });
}

drawOnChange(POINT_PICKERS, () => {
  const variable = pickedVariable();
  const level = pickedLevel();
  drawFirstCycle(variable, level);
  drawPairs("correlation", "correlation", MEAN_CORRELATION, variable, level);
  drawPairs("eol", "eol", FACTOR, variable, level);
  drawPairs("eol-high", "eol", FACTOR, variable, vertical.landmarks.high);
  drawPairs("eol-low", "eol", FACTOR, variable, vertical.landmarks.near_ground);
  drawGroups("group-correlation", "group_correlation", MEAN_CORRELATION, level);
  drawGroups("group-eol", "group_eol", FACTOR, level);
});
drawPairGain();
