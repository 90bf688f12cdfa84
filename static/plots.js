// Draws each `.plot` from the JSON script that `data-figure` names, or from the address in `data-source`.
"use strict";

labreview.colours = ["#0f6674", "#b45309", "#5b4b9a", "#3f7d20", "#a4262c", "#52606d"];

labreview.draw = (element, figure) => {
  const axis = { gridcolor: "#e8ecef", zerolinecolor: "#aab4bd", linecolor: "#aab4bd", automargin: true, exponentformat: "SI" };
  const template = {
    layout: {
      font: { family: getComputedStyle(element).fontFamily, size: 12, color: "#1f2933" },
      colorway: labreview.colours,
      margin: { l: 50, r: 14, t: 14, b: 42 },
      legend: { orientation: "h", y: 1.02, yanchor: "bottom", x: 0 },
      hovermode: "closest",
      xaxis: axis,
      yaxis: axis,
    },
  };
  const config = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["lasso2d", "sendChartToCloud"], ...figure.config };
  return Plotly.react(element, figure.data, { template, ...figure.layout }, config);
};

async function showPlot(element) {
  const { figure, source } = element.dataset;
  if (figure) {
    await labreview.draw(element, JSON.parse(document.getElementById(figure).textContent));
  } else {
    const response = await fetch(source);
    if (!response.ok) {
      element.textContent = "This plot could not be loaded. Reload the page.";
      return;
    }
    await labreview.draw(element, await response.json());
  }
  // A point whose customdata is an address on this site leads there.
  element.on("plotly_click", ({ points: [{ customdata }] }) => {
    if (typeof customdata === "string" && /^\/[^/\\]/.test(customdata)) location.href = customdata;
  });
}

// A wall of plots is drawn as it scrolls into view.
const plotWatcher = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      if (!isIntersecting) continue;
      plotWatcher.unobserve(target);
      showPlot(target);
    }
  },
  { rootMargin: "900px" },
);
for (const element of document.querySelectorAll(".plot[data-figure], .plot[data-source]")) plotWatcher.observe(element);
