// What all charts share. Plotly reads tags in its labels, so every name goes through plain().
const data = JSON.parse(document.getElementById("data").textContent);
const INK = "#22303c", RED = "#b3261e", GREY = "#8a939b";

const plain = (text) => String(text).replace(/[&<>]/g, (c) => `&#${c.charCodeAt(0)};`);
const short = (text, most = 28) => plain(text.length > most ? `${text.slice(0, most - 1)}…` : text);
// Dates go to Plotly as wall-clock text, so that the reader's own time zone changes nothing.
const axisTime = (x) => (data.dated ? new Date(x).toISOString().slice(0, 23) : x);
const readable = (x) => (data.dated ? axisTime(x).slice(0, 16).replace("T", " ") : x);
const withUnit = (title) => (data.unit ? `${title} (${data.unit})` : title);

function draw(id, traces, layout, config = {}) {
  const axis = { automargin: true, gridcolor: "#e9edf0", zeroline: false };
  return Plotly.react(id, traces, {
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    margin: { l: 10, r: 14, t: 34, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK }, align: "left" },
    height: 300,
    ...layout,
    xaxis: { ...axis, ...layout.xaxis },
    yaxis: { ...axis, ...layout.yaxis },
  }, { responsive: true, typesetMath: false, displayModeBar: false, ...config });
}

// Names are never axis values: Plotly would merge two alike and read some as dates or numbers.
const namedRows = (names) => ({
  tickvals: names.map((_, row) => row),
  ticktext: names.map((name) => short(name, 44)),
  range: [names.length - 0.5, -0.5],
  showgrid: false,
  ticksuffix: " ",
});

// A chart keeps its pixel width on paper unless it is told the page's.
const PAPER_WIDTH = 960;
function fitCharts(width) {
  for (const chart of document.querySelectorAll(".js-plotly-plot")) {
    const share = chart.parentElement.classList.contains("pair") ? 0.49 : 1;
    Plotly.relayout(chart, { width: width && width * share, height: chart.layout.height });
  }
}
addEventListener("beforeprint", () => fitCharts(PAPER_WIDTH));
addEventListener("afterprint", () => fitCharts(null));
