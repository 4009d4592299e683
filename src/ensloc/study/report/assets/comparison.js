// The figures by ensemble size and by region, which follow the picker too.
"use strict";

function drawSizes() {
  const { members } = data.sizes;
  const [rmsd, raw] = [unpack(data.sizes.rmsd), unpack(data.sizes.raw)];
  const chosen = data.methods[pickedMethod()];
  const line = (name, at, { colour, symbol, width, dash }) => ({
    name,
    x: members,
    y: members.map((_, size) => at(size)),
    mode: "lines+markers",
    line: { color: colour, width, dash },
    marker: { symbol, size: 7 },
    hovertemplate: "%{y:.4f} with %{x} members",
  });
  const names = new Set([data.methods[0], ...withRivals(chosen, data.methods)]);
  names.delete("RAW");
  const traces = [...names].map((name) => {
    const style = rivalStyle(name, chosen);
    const isSecond = name !== chosen && !RIVALS.includes(name);
    return line(name, (size) => rmsd(data.methods.indexOf(name), size), isSecond ? { ...style, ...seriesStyle(5) } : style);
  });
  draw("by-size", [line("No localization", raw, { colour: GREY, symbol: "circle-open", dash: "dot" }), ...traces], {
    margin: { l: 58, r: 10, t: 40, b: 48 },
    xaxis: { title: "Members", type: "log", tickvals: members },
    yaxis: { title: RMSD, type: "log", tickformat: ".2~r" },
  });
}

function drawRegions() {
  const [name, variable, level] = [fixedMethod(), pickedVariable(), pickedLevel()];
  const own = unpack(data.regions.factors[name]);
  const traces = [
    ...profile("Whole domain", (other) => factors[name](variable, level, variable, other), { colour: INK, dash: "dash" }),
    ...data.regions.names.flatMap((region, index) =>
      profile(asText(region), (other) => own(index, variable, level, other), seriesStyle(index)),
    ),
  ];
  drawUnit("by-region", traces, `${name} for ${point(variable, level)}`, FACTOR, level);
}

function drawComparison() {
  if (data.sizes) drawSizes();
  if (data.regions && fixedMethod()) drawRegions();
}

document.getElementById("picker").addEventListener("change", drawComparison);
drawComparison();
