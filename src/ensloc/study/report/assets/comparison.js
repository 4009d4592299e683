// The figures by ensemble size and by region, if the study has several.
"use strict";

function sizeTrace(name, rmsdAt, { colour, symbol, width, dash }) {
  const { members } = data.sizes;
  return {
    name,
    x: members,
    y: range(members.length).map((size) => rmsdAt(size)),
    mode: "lines+markers",
    line: { color: colour, width, dash },
    marker: { symbol, size: 7 },
    hovertemplate: "%{y:.4f} with %{x} members",
  };
}

function drawSizes() {
  const rmsd = unpack(data.sizes.rmsd);
  const chosen = pickedMethod();
  const best = data.methods[0];
  const names = new Set([best, ...withYardsticks(chosen, data.methods)]);
  names.delete(data.unlocalized);
  const traces = [...names].map((name) => {
    const style = methodStyle(name, chosen);
    const needsAColour = name !== chosen && !data.yardsticks.includes(name);
    if (needsAColour) Object.assign(style, seriesStyle(data.yardsticks.length));
    return sizeTrace(name, (size) => rmsd(data.methods.indexOf(name), size), style);
  });
  const unlocalizedStyle = { colour: GREY, symbol: "circle-open", dash: "dot" };
  const unlocalized = sizeTrace("No localization", unpack(data.sizes.raw), unlocalizedStyle);
  draw("by-size", [unlocalized, ...traces], {
    margin: LOW_TOP_MARGIN,
    xaxis: { title: "Members", type: "log", tickvals: data.sizes.members },
    yaxis: { title: RMSD, type: "log", tickformat: ".2~r" },
  });
}

function drawRegions() {
  const method = pickedFixedMethod();
  const variable = pickedVariable();
  const level = pickedLevel();
  const regionFactors = unpack(data.regions.factors[method]);
  const wholeDomainAt = (otherLevel) => factors[method](variable, level, variable, otherLevel);
  const wholeDomain = profile("Whole domain", wholeDomainAt, { colour: INK, dash: "dash" });
  const regions = data.regions.names.flatMap((name, region) => {
    const factorAt = (otherLevel) => regionFactors(region, variable, level, otherLevel);
    return profile(asText(name), factorAt, seriesStyle(region));
  });
  const title = `${method} for ${pointName(variable, level)}`;
  drawUnitProfiles("by-region", [...wholeDomain, ...regions], { title, xTitle: FACTOR, marked: level });
}

if (data.sizes) drawOnChange([METHOD_PICKER], drawSizes);
if (data.regions && data.fixedMethods.length > 0) drawOnChange([METHOD_PICKER, ...POINT_PICKERS], drawRegions);
