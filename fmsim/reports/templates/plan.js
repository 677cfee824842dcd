// The plan report's smaller charts, its sortable table, and its lists on paper.
function machineStates() {
  const looks = {
    working: ["#3d7ea6", ""], changeover: ["#4a5560", "/"], idle: ["#cfe0ea", ""],
    "planned downtime": ["#aab3bb", "x"], closed: ["#f1f3f5", "."],
  };
  const states = data.states.slice(0, 200);
  const traces = Object.entries(looks).filter(([state]) => states.some((m) => m[state])).map(([state, [color, shape]]) => ({
    name: state, type: "bar", orientation: "h", x: states.map((m) => m[state]), y: states.map((_, row) => row),
    marker: { color, pattern: { shape, size: 5, solidity: 0.15, fillmode: "overlay", fgcolor: state === "closed" ? GREY : "white" } },
    texttemplate: "%{x:,.0f}", textposition: "inside", insidetextanchor: "middle", textangle: 0,
    hovertemplate: `${state}: %{x:,.1f}<extra></extra>`,
  }));
  return draw("states", traces, {
    barmode: "stack", uniformtext: { mode: "hide", minsize: 9 }, showlegend: true, height: 100 + 20 * states.length,
    xaxis: { title: { text: data.dated ? "hours" : "time" } }, yaxis: namedRows(states.map((m) => m.machine)),
  });
}

function stockOverTime({ item, x, level, comes }, number) {
  const symbols = { receipt: "triangle-up", purchase: "diamond-open", made: "circle" };
  const marks = Object.entries(symbols).map(([cause, symbol]) => {
    const own = comes.filter((entry) => entry[2] === cause);
    return { name: cause === "purchase" ? "to buy" : cause, x: own.map(([time]) => axisTime(time)), y: own.map((entry) => entry[1]), mode: "markers", marker: { symbol, size: 8, color: cause === "purchase" ? RED : INK } };
  });
  const line = { x: x.map(axisTime), y: level, mode: "lines", fill: "tozeroy", line: { shape: "hv", color: "#3d7ea6" }, name: "stock", showlegend: false };
  return draw(`stock-${number}`, [line, ...marks.filter((trace) => trace.x.length)], {
    height: 220, showlegend: true, yaxis: { title: { text: short(item) }, rangemode: "tozero" },
  });
}

function searchProgress({ seconds, best, bound, measure }) {
  return draw("search", [
    { name: "best so far", x: seconds, y: best, mode: "lines", line: { shape: "hv", color: INK } },
    { name: "lower bound", x: [0, seconds.at(-1)], y: [bound, bound], mode: "lines", line: { dash: "dot", color: RED } },
  ].slice(0, bound === null ? 1 : 2), { xaxis: { title: { text: "seconds" } }, yaxis: { title: { text: withUnit(measure) } } });
}

function makespans({ histogram: { edges, counts }, planned, p90 }) {
  const top = Math.max(...counts), spread = Math.max(edges.at(-1), planned) - Math.min(edges[0], planned);
  const width = Math.max(edges[1] - edges[0], spread / 60 || 0.02 * planned);
  const line = (name, x, dash) => ({ name, x: [x, x], y: [0, top], mode: "lines", line: { dash, color: INK } });
  return draw("histogram", [
    { name: "simulated", type: "bar", x: counts.map((_, n) => (edges[n] + edges[n + 1]) / 2), y: counts, text: counts.map((n) => n || ""), textposition: "outside", cliponaxis: false, width, marker: { color: "#8ecae6" } },
    line("planned", planned, "solid"), line("90th percentile", p90, "dot"),
  ], { height: 340, xaxis: { title: { text: withUnit("makespan") } }, yaxis: { title: { text: "runs" } } });
}

function orderEnds({ orders }) {
  const x = orders.map((order) => axisTime(order.planned)), hovertext = orders.map((order) => plain(order.order));
  const points = (name, key, symbol, color) => ({
    name, x, y: orders.map((order) => order[key]), hovertext, hoverinfo: "text+y", mode: "markers", marker: { symbol, color },
  });
  const diagonal = [Math.min, Math.max].map((pick) => axisTime(pick(...orders.map((order) => order.planned))));
  const type = data.dated ? "date" : "linear";
  return draw("order-ends", [
    { name: "as planned", x: diagonal, y: diagonal, mode: "lines", line: { color: GREY }, hoverinfo: "skip" },
    points("median", "p50", "circle", "#3d7ea6"), points("90th percentile", "p90", "triangle-up-open", RED),
  ], { height: 340, xaxis: { type, title: { text: "each order's planned end" } }, yaxis: { type, title: { text: "simulated end" } } });
}

const collator = new Intl.Collator(undefined, { numeric: true });
for (const heading of document.querySelectorAll(".sortable th")) {
  heading.tabIndex = 0;
  heading.onkeydown = (event) => event.key === "Enter" && heading.click();
  heading.onclick = () => {
    const body = heading.closest("table").tBodies[0], sign = heading.ariaSort === "ascending" ? -1 : 1;
    const compare = (a, b) => ("key" in a.dataset ? a.dataset.key - b.dataset.key || 0 : collator.compare(a.textContent, b.textContent));
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    body.append(...[...body.rows].sort((a, b) => sign * compare(a.cells[heading.cellIndex], b.cells[heading.cellIndex])));
  };
}

const openLists = (open) => document.querySelectorAll(".lists details").forEach((list) => { list.open = open; });
addEventListener("beforeprint", () => openLists(true));
addEventListener("afterprint", () => openLists(false));

Promise.all([
  gantt.ready,
  machineStates(),
  ...data.stock.map(stockOverTime),
  data.search && searchProgress(data.search),
  data.simulation && makespans(data.simulation),
  data.simulation?.orders.length && orderEnds(data.simulation),
]).then(() => { document.body.dataset.ready = "yes"; });
