"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: [
    ...["select2d", "lasso2d", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"],
    ...["zoom3d", "pan3d", "orbitRotation", "tableRotation", "resetCameraDefault3d"],
  ],
};

function dataOf(element) {
  return JSON.parse(element.querySelector("script").textContent);
}

// A hidden figure has no width, so each is drawn when it is first shown.
function drawShown() {
  for (const plot of document.querySelectorAll(".picture")) {
    if (plot.offsetParent === null) continue;
    if (plot.data) {
      Plotly.Plots.resize(plot);
    } else if (plot.querySelector("script")) {
      const figure = dataOf(plot);
      Plotly.newPlot(plot, figure.data, figure.layout, CONFIG);
    }
  }
}

function connectSwitch(box) {
  const [prompt, ...panels] = box.children;
  const menu = prompt.querySelector("select");
  const show = () => panels.forEach((panel, i) => (panel.hidden = i !== menu.selectedIndex));
  menu.addEventListener("change", () => (show(), drawShown()));
  show(); // a browser may have restored the menu
}

function connectTraces(box) {
  const { layout, styles, across, up, cases } = dataOf(box);
  const menus = [...box.querySelectorAll("select")];
  const draw = () => {
    const [which, x, y] = menus.map((menu) => menu.selectedIndex);
    const traces = cases[which].map((run) => ({
      type: "scatter",
      mode: "lines+markers",
      name: run.name,
      x: run.across[x],
      y: run.up[y],
      line: styles[run.style],
      marker: {
        size: run.up[y].map((_, i, all) => (i === all.length - 1 ? 9 : 0)),
        opacity: 1,
        line: { width: 0 },
      },
    }));
    const view = structuredClone({ ...layout, xaxis: across[x], yaxis: up[y] });
    Plotly.react(box.querySelector(".picture"), traces, view, CONFIG);
  };
  menus.forEach((menu) => menu.addEventListener("change", draw));
  draw();
}

document.querySelectorAll(".switch").forEach(connectSwitch);
drawShown();
document.querySelectorAll(".explorer").forEach(connectTraces);
