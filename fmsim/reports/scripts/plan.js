// The plan report's charts, and its lists on paper.

import { axisTime, data, draw, namedRows, plain, short, withUnit } from "./charts.js";
import { byId } from "./dom.js";
import { mount, opening } from "./gantt/frame.js";
import { Gantt } from "./gantt/gantt.js";
import { GREY, INK, RED } from "./gantt/marks.js";
import { HEADER } from "./gantt/painter.js";
import { sortTables } from "./sorting.js";

const [ROWS_SHOWN, BARS_SHOWN] = [40, 2000];

function ganttChart() {
  const gantt = new Gantt(data.gantt, {
    isFolded: false,
    nowName: "Replanned",
  });
  gantt.addEventListener("rows", () => {
    const count = Math.min(gantt.rows.length, ROWS_SHOWN);
    gantt.element.style.height = `${HEADER + count * (count > 12 ? 24 : 38)}px`;
  });
  mount(byId("gantt"), gantt);
  gantt.fit(gantt.chart.bars.length > BARS_SHOWN ? opening(gantt) : gantt.chart.range);
  return new Promise(requestAnimationFrame);
}

function machineStates() {
  const looks = {
    working: ["#3d7ea6", ""],
    changeover: ["#4a5560", "/"],
    blocked: ["#b45f06", "|"],
    idle: ["#cfe0ea", ""],
    "planned downtime": ["#aab3bb", "x"],
    closed: ["#f1f3f5", "."],
  };
  /** @type {Record<string, any>[]} */
  const states = data.states.slice(0, 200);
  const traces = Object.entries(looks)
    .filter(([state]) => states.some((m) => m[state]))
    .map(([state, [color, shape]]) => ({
      name: state,
      type: "bar",
      orientation: "h",
      x: states.map((m) => m[state]),
      y: states.map((_, row) => row),
      marker: {
        color,
        pattern: {
          shape,
          size: 5,
          solidity: 0.15,
          fillmode: "overlay",
          fgcolor: state === "closed" ? GREY : "white",
        },
      },
      texttemplate: "%{x:,.0f}",
      textposition: "inside",
      insidetextanchor: "middle",
      textangle: 0,
      hovertemplate: `${state}: %{x:,.1f}<extra></extra>`,
    }));
  return draw("states", traces, {
    barmode: "stack",
    uniformtext: { mode: "hide", minsize: 9 },
    showlegend: true,
    height: 100 + 20 * states.length,
    xaxis: { title: { text: data.dated ? "hours" : "time" } },
    yaxis: namedRows(states.map((m) => m.machine)),
  });
}

/**
 * @param {{item: string, x: number[], level: number[], comes: [number, number, string][]}} stock
 * @param {number} number
 */
function stockOverTime({ item, x, level, comes }, number) {
  const symbols = { receipt: "triangle-up", purchase: "diamond-open", made: "circle" };
  const marks = Object.entries(symbols).map(([cause, symbol]) => {
    const own = comes.filter((entry) => entry[2] === cause);
    return {
      name: cause === "purchase" ? "to buy" : cause,
      x: own.map(([time]) => axisTime(time)),
      y: own.map((entry) => entry[1]),
      mode: "markers",
      marker: { symbol, size: 8, color: cause === "purchase" ? RED : INK },
    };
  });
  const steps = {
    x: x.map(axisTime),
    y: level,
    mode: "lines",
    fill: "tozeroy",
    line: { shape: "hv", color: "#3d7ea6" },
    name: "stock",
    showlegend: false,
  };
  return draw(`stock-${number}`, [steps, ...marks.filter((trace) => trace.x.length)], {
    height: 220,
    showlegend: true,
    yaxis: { title: { text: short(item) }, rangemode: "tozero" },
  });
}

/** @param {{seconds: number[], best: number[], bound: number | null, measure: string}} search */
function searchProgress({ seconds, best, bound, measure }) {
  return draw(
    "search",
    [
      {
        name: "best so far",
        x: seconds,
        y: best,
        mode: "lines",
        line: { shape: "hv", color: INK },
      },
      {
        name: "lower bound",
        x: [0, seconds.at(-1)],
        y: [bound, bound],
        mode: "lines",
        line: { dash: "dot", color: RED },
      },
    ].slice(0, bound === null ? 1 : 2),
    { xaxis: { title: { text: "seconds" } }, yaxis: { title: { text: withUnit(measure) } } },
  );
}

/** @param {{histogram: {edges: number[], counts: number[]}, planned: number, p90: number}} runs */
function makespans({ histogram: { edges, counts }, planned, p90 }) {
  const top = Math.max(...counts),
    spread = Math.max(...edges, planned) - Math.min(edges[0], planned);
  const width = Math.max(edges[1] - edges[0], spread / 60 || 0.02 * planned);
  /** @type {(name: string, x: number, dash: string) => object} */
  const upright = (name, x, dash) => ({
    name,
    x: [x, x],
    y: [0, top],
    mode: "lines",
    line: { dash, color: INK },
  });
  return draw(
    "histogram",
    [
      {
        name: "simulated",
        type: "bar",
        x: counts.map((_, n) => (edges[n] + edges[n + 1]) / 2),
        y: counts,
        text: counts.map((n) => n || ""),
        textposition: "outside",
        cliponaxis: false,
        width,
        marker: { color: "#8ecae6" },
      },
      upright("planned", planned, "solid"),
      upright("90th percentile", p90, "dot"),
    ],
    {
      height: 340,
      xaxis: { title: { text: withUnit("makespan") } },
      yaxis: { title: { text: "runs" } },
    },
  );
}

/** @param {{orders: {order: string, planned: number, p50: unknown, p90: unknown}[]}} runs */
function orderEnds({ orders }) {
  const x = orders.map((order) => axisTime(order.planned)),
    hovertext = orders.map((order) => plain(order.order));
  /** @type {(name: string, key: "p50" | "p90", symbol: string, color: string) => object} */
  const points = (name, key, symbol, color) => ({
    name,
    x,
    y: orders.map((order) => order[key]),
    hovertext,
    hoverinfo: "text+y",
    mode: "markers",
    marker: { symbol, color },
  });
  const diagonal = [Math.min, Math.max].map((pick) =>
    axisTime(pick(...orders.map((order) => order.planned))),
  );
  const type = data.dated ? "date" : "linear";
  return draw(
    "order-ends",
    [
      {
        name: "as planned",
        x: diagonal,
        y: diagonal,
        mode: "lines",
        line: { color: GREY },
        hoverinfo: "skip",
      },
      points("median", "p50", "circle", "#3d7ea6"),
      points("90th percentile", "p90", "triangle-up-open", RED),
    ],
    {
      height: 340,
      xaxis: { type, title: { text: "each order's planned end" } },
      yaxis: { type, title: { text: "simulated end" } },
    },
  );
}

/** @param {boolean} open */
function openLists(open) {
  for (const list of document.querySelectorAll(".lists details"))
    list.toggleAttribute("open", open);
}

sortTables();
addEventListener("beforeprint", () => openLists(true));
addEventListener("afterprint", () => openLists(false));

Promise.all([
  ganttChart(),
  machineStates(),
  ...data.stock.map(stockOverTime),
  data.search && searchProgress(data.search),
  data.simulation && makespans(data.simulation),
  data.simulation?.orders.length && orderEnds(data.simulation),
]).then(() => {
  document.body.dataset.ready = "yes";
});
