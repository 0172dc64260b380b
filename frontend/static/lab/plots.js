// Draws each element with data-figure from the JSON script of that id, in the colours of the stylesheet.
"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
  toImageButtonOptions: { scale: 2 },
};

// "@name" stands for the custom property --name, and "@name/" for a faint wash of it.
function themed(json) {
  const style = getComputedStyle(document.documentElement);
  return JSON.parse(json, (key, value) => {
    const named = key.endsWith("color") && typeof value === "string" && value.match(/^@([\w-]+)(\/?)$/);
    if (!named) return value;
    const hex = style.getPropertyValue(`--${named[1]}`).trim();
    return named[2] ? `rgba(${hex.match(/\w\w/g).map((part) => parseInt(part, 16))},0.18)` : hex;
  });
}

function draw(element) {
  const source = document.getElementById(element.dataset.figure);
  if (!source?.textContent) return;
  const { data, layout } = themed(source.textContent);
  // Powers of ten would be drawn with style attributes, which the content security policy forbids.
  const axis = { gridcolor: "@grid", linecolor: "@rule", zerolinecolor: "@rule", automargin: true, exponentformat: "e", minorloglabels: "none" };
  const base = themed(JSON.stringify({
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "@ink" },
    paper_bgcolor: "@panel",
    plot_bgcolor: "@panel",
    modebar: { bgcolor: "@panel", color: "@muted", activecolor: "@ink" },
    hoverlabel: { bgcolor: "@panel", bordercolor: "@muted", font: { color: "@ink" }, namelength: 30 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", bgcolor: "rgba(0,0,0,0)", tracegroupgap: 0, maxheight: 600 },
    margin: { l: 56, r: 12, t: 28, b: 44 },
    hovermode: "closest",
    uirevision: layout.xaxis?.title?.text,
    xaxis: axis,
    yaxis: axis,
  }));
  for (const part of ["xaxis", "yaxis", "margin"]) layout[part] = { ...base[part], ...layout[part] };
  for (const { title } of [layout.xaxis, layout.yaxis]) if (title) title.standoff = 8;
  element.closest("figure").hidden = false;
  const isNew = !element.data;
  Plotly.react(element, data, { ...base, ...layout }, CONFIG);
  if (isNew) element.on("plotly_afterplot", () => makeRoomForLegend(element));
}

// A legend of more than two rows makes the figure taller, instead of squeezing its curves.
function makeRoomForLegend(element) {
  const height = Number(element.querySelector(".legend .bg")?.getAttribute("height") ?? 0);
  const extra = height > 60 ? `${Math.round(height) - 30}px` : "";
  if (extra === element.style.getPropertyValue("--legend")) return;
  element.style.setProperty("--legend", extra);
  Plotly.Plots.resize(element);
}

// One figure to a task, so that the page answers while a long result is being drawn.
function drawAll() {
  for (const element of document.querySelectorAll("[data-figure]")) setTimeout(draw, 0, element);
}

drawAll();
document.addEventListener("htmx:afterSettle", drawAll);
document.addEventListener("htmx:beforeCleanupElement", ({ target }) => target.dataset?.figure && Plotly.purge(target));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawAll);
