// What the smaller charts share. Plotly reads tags in its labels, so every name goes through plain().

import { byId } from "./dom.js";
import { GREY, INK } from "./gantt/marks.js";

/** The report holds the library, which has no types of its own. */
const Plotly = /** @type {any} */ (globalThis).Plotly;

/** @type {{dated: boolean, unit: string} & Record<string, any>} As `reports/html.py` gives it. */
export const data = JSON.parse(byId("data").textContent ?? "");

/** @param {string} text */
export const plain = (text) => text.replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);
/** @param {string} text */
export const short = (text, most = 28) =>
  plain(text.length > most ? `${text.slice(0, most - 1)}…` : text);
/**
 * Dates go to Plotly as wall-clock text, so that the reader's own time zone changes nothing.
 * @param {number} x
 */
export const axisTime = (x) => (data.dated ? new Date(x).toISOString().slice(0, 23) : x);
/** @param {string} title */
export const withUnit = (title) => (data.unit ? `${title} (${data.unit})` : title);

/** @type {(id: string, traces: object[], layout: Record<string, any>) => Promise<unknown>} */
export function draw(id, traces, layout) {
  const axis = { automargin: true, gridcolor: "#e9edf0", zeroline: false };
  return Plotly.react(
    id,
    traces,
    {
      font: { family: "system-ui, sans-serif", size: 12, color: INK },
      margin: { l: 10, r: 14, t: 34, b: 10 },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
      hovermode: "closest",
      hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK }, align: "left" },
      height: 300,
      ...layout,
      xaxis: { ...axis, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    },
    { responsive: true, typesetMath: false, displayModeBar: false },
  );
}

/**
 * Names are never axis values: Plotly would merge two alike and read some as dates or numbers.
 * @param {string[]} names
 */
export const namedRows = (names) => ({
  tickvals: names.map((_, row) => row),
  ticktext: names.map((name) => short(name, 44)),
  range: [names.length - 0.5, -0.5],
  showgrid: false,
  ticksuffix: " ",
});

// A chart keeps its pixel width on paper unless it is told the page's.
const PAPER_WIDTH = 960;
/** @param {number | null} width */
function fitCharts(width) {
  for (const chart of document.querySelectorAll(".js-plotly-plot")) {
    const share = chart.parentElement?.classList.contains("pair") ? 0.49 : 1;
    Plotly.relayout(chart, {
      width: width && width * share,
      height: /** @type {any} */ (chart).layout.height,
    });
  }
}
addEventListener("beforeprint", () => fitCharts(PAPER_WIDTH));
addEventListener("afterprint", () => fitCharts(null));
