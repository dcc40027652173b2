// Draws each .chart from the JSON inside it. Colours come from the stylesheet.
const css = getComputedStyle(document.documentElement);
const colour = (name) => css.getPropertyValue(`--${name}`).trim();

function trace(series, periods) {
  const common = { name: series.name, x: periods, y: series.values, hovertemplate: "%{y:,.2~f}" };
  const color = colour(series.colour);
  if (series.style === "line" || series.style === "dashed") {
    const dash = series.style === "dashed" ? "dot" : "solid";
    return { ...common, type: "scatter", mode: "lines+markers", line: { color, dash, width: 2 } };
  }
  const pattern = { shape: series.style === "hatched" ? "/" : "" };
  return { ...common, type: "bar", marker: { color, pattern } };
}

for (const element of document.querySelectorAll(".chart")) {
  const figure = JSON.parse(element.querySelector("script").textContent);
  const layout = {
    barmode: "stack",
    bargap: 0.45,
    hovermode: "x unified",
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    margin: { l: 8, r: 8, t: 28, b: 8 },
    font: { family: css.fontFamily, size: 12, color: colour("muted") },
    xaxis: { type: "category", automargin: true, fixedrange: true },
    yaxis: { rangemode: "tozero", automargin: true, fixedrange: true, tickformat: ",~f", gridcolor: colour("line") },
  };
  const traces = figure.series.map((series) => trace(series, figure.periods));
  Plotly.newPlot(element, traces, layout, { displayModeBar: false, responsive: true });
}
