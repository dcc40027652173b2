// Draws each .chart from the JSON inside it. Colours come from the stylesheet.
const css = getComputedStyle(document.documentElement);
const colour = (name) => css.getPropertyValue(`--${name}`).trim();
const fixed = { automargin: true, fixedrange: true };
const amounts = { ...fixed, tickformat: ",~f", gridcolor: colour("line") };

function trace(series, periods) {
  const common = { name: series.name, x: periods, y: series.values, hovertemplate: "%{y:,.2~f}" };
  const color = colour(series.colour);
  if (series.style === "level") {
    const marker = { symbol: "line-ew", size: 36, line: { color, width: 2 } };
    return { ...common, type: "scatter", mode: "markers", marker };
  }
  if (series.style === "line" || series.style === "dashed") {
    const dash = series.style === "dashed" ? "dot" : "solid";
    return { ...common, type: "scatter", mode: "lines+markers", line: { color, dash, width: 2 } };
  }
  const pattern = { shape: series.style === "hatched" ? "/" : "" };
  return { ...common, type: "bar", marker: { color, pattern } };
}

function overPeriods(figure) {
  const layout = { barmode: "stack", bargap: 0.45, hovermode: "x unified" };
  const axes = { xaxis: { ...fixed, type: "category" }, yaxis: { ...amounts, rangemode: "tozero" } };
  return [figure.series.map((series) => trace(series, figure.periods)), { ...layout, ...axes }];
}

// Bars stand at numbers rather than at their labels, since two labels may be the same.
function bars(figure, element) {
  const places = figure.labels.map((label, place) => place);
  const format = figure.percentages ? ".1~%" : ",.0f";
  const traces = figure.series.map((series, index) => ({
    type: "bar",
    orientation: "h",
    name: series.name,
    x: series.values,
    y: places,
    hovertemplate: `%{x:${format}}`,
    marker: index ? { color: colour(index > 1 ? "ink" : "accent") } : { color: colour("accent-mid"), pattern: { shape: "/", fillmode: "overlay" } },
  }));
  const line = { type: "line", x0: figure.mark, x1: figure.mark, yref: "paper", y0: 0, y1: 1, line: { color: colour("risk"), dash: "dash" } };
  element.style.height = `${90 + 36 * places.length}px`;
  return [traces, {
    barmode: "group",
    xaxis: { ...amounts, tickformat: figure.percentages ? format : "~s", rangemode: "tozero" },
    yaxis: { ...fixed, tickvals: places, ticktext: element.clientWidth < 560 ? figure.phone_labels : figure.labels, autorange: "reversed", zeroline: false, ticklabelstandoff: 6 },
    shapes: figure.mark === null ? [] : [line],
  }];
}

function curve(figure, element) {
  const [text, x, y] = [0, 1, 2].map((index) => figure.points.map((point) => point[index]));
  const style = { mode: "lines+markers+text", textposition: "top right", cliponaxis: false, line: { color: colour("accent") } };
  const [xaxis, yaxis] = figure.axes.map((title) => ({ ...amounts, title: { text: title, standoff: 12 } }));
  element.style.height = "380px";
  const hovertemplate = "Point %{text}: %{y:,.0f} at %{x:,.0f}<extra></extra>";
  return [[{ type: "scatter", x, y, text, hovertemplate, ...style }], { xaxis, yaxis, showlegend: false }];
}

function band({ periods: x, lines }) {
  const line = (name, style) => ({ type: "scatter", mode: "lines", name, x, y: lines[name], hovertemplate: "%{y:,.1~f}", ...style });
  const dots = (name, symbol) => ({ mode: "lines+markers", marker: { size: 5, symbol }, line: { color: colour(name), width: 2 } });
  const traces = [
    line("Low", { line: { width: 0 }, showlegend: false }),
    line("High", { line: { width: 0 }, showlegend: false, fill: "tonexty", fillcolor: `${colour("accent-mid")}55` }),
    line("Used", dots("ink", "circle")),
    line("Left out", { mode: "markers", marker: { color: colour("edge"), symbol: "x" } }),
    line("Scaled up", { mode: "markers", marker: { color: colour("ink"), size: 9, symbol: "triangle-up-open" } }),
    line("Forecast", dots("accent", "diamond")),
  ];
  const axes = { xaxis: { ...fixed, type: "category", nticks: 12 }, yaxis: { ...amounts, rangemode: "tozero" } };
  return [traces.filter((each) => each.y), { hovermode: "x unified", ...axes }];
}

for (const element of document.querySelectorAll(".chart")) {
  const figure = JSON.parse(element.querySelector("script").textContent);
  const [traces, own] = ({ band, bars, curve }[figure.kind] ?? overPeriods)(figure, element);
  const layout = {
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    margin: { l: 8, r: 16, t: 28, b: 8 },
    font: { family: css.fontFamily, size: 12, color: colour("muted") },
  };
  Plotly.newPlot(element, traces, { ...layout, ...own }, { displayModeBar: false, responsive: true });
}
