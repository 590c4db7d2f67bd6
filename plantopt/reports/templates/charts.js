// Shows the panels that reports/interactive.py wrote. After every zoom, the labels and the names
// on the axes are fitted afresh, by the rules of `Label.fitted` and `Axis.shown`.
"use strict";

const MOST_LABELS = 2500;
const LAYOUT = {
  barmode: "overlay",
  hovermode: "closest",
  hoverdistance: 6,
  showlegend: false,
  font: { family: "system-ui, sans-serif", color: "#1c2530" },
  hoverlabel: { bgcolor: "#fff", bordercolor: "#8994a1", font: { color: "#1c2530" }, align: "left" },
};
const CONFIG = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  showTips: false,
  doubleClick: "reset",
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

// The pixels for a unit of an axis, negative where it descends, and whether a value is in view.
function view(axis) {
  const [start, end] = axis.range;
  return {
    scale: axis._length / (end - start),
    holds: (value) => (value - start) * (value - end) <= 0,
  };
}

function fitted(label, x, y, { smallest, padding }) {
  if (!label.room) return { text: label.texts[0], size: label.size };
  const width = label.room[0] * Math.abs(x.scale) - padding;
  const height = label.room[1] * Math.abs(y.scale);
  return label.extents
    .map(([wide, high], index) => ({
      text: label.texts[index],
      size: Math.min(label.size, width / wide, height / high),
    }))
    .find(({ size }) => size >= smallest);
}

function lettering(chart, x, y) {
  const found = chart.labels
    .filter((label) => x.holds(label.at[0]) && y.holds(label.at[1]))
    .map((label) => ({ label, fit: fitted(label, x, y, chart) }))
    .filter(({ fit }) => fit);
  const each = (value) => [found.length > MOST_LABELS ? [] : found.map(value)];
  const halo = (colour) => (colour ? Array(4).fill(`0 0 2px ${colour}`).join() : "none");
  return {
    x: each(({ label }) => label.at[0] + label.shift[0] / x.scale),
    y: each(({ label }) => label.at[1] + label.shift[1] / y.scale),
    text: each(({ fit }) => fit.text),
    textposition: each(({ label }) => label.position),
    "textfont.size": each(({ fit }) => fit.size),
    "textfont.color": each(({ label }) => label.colour),
    "textfont.shadow": each(({ label }) => halo(label.backing)),
  };
}

function names(axis, levels, { scale }) {
  if (!levels.length) return {};
  const apart = (ticks, from, to) => (to - from) * Math.abs(scale) >= ticks.room;
  const fits = (ticks) => ticks.at.slice(1).every((at, index) => apart(ticks, ticks.at[index], at));
  const ticks = levels.find(fits) ?? levels.at(-1);
  const values = [];
  const texts = [];
  ticks.at.forEach((at, index) => {
    if (apart(ticks, values.at(-1) ?? -Infinity, at)) {
      values.push(at);
      texts.push(ticks.names[index]);
    }
  });
  return { [`${axis}.tickmode`]: "array", [`${axis}.tickvals`]: values, [`${axis}.ticktext`]: texts };
}

async function show(element) {
  const chart = JSON.parse(element.nextElementSibling.textContent);
  const labels = { type: "scatter", mode: "text", hoverinfo: "skip", zorder: chart.layer };
  const fit = () => {
    const [x, y] = [element._fullLayout.xaxis, element._fullLayout.yaxis].map(view);
    const ticks = { ...names("xaxis", chart.ticks.xaxis, x), ...names("yaxis", chart.ticks.yaxis, y) };
    return Plotly.update(element, lettering(chart, x, y), ticks, [chart.traces.length]);
  };
  await Plotly.newPlot(element, [...chart.traces, labels], { ...LAYOUT, ...chart.layout }, CONFIG);
  await fit();
  element.on("plotly_relayout", fit);
  element.classList.add("shown");
}

document.querySelectorAll(".chart").forEach(show);
