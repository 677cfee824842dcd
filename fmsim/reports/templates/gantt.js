// The Gantt chart. Operations are bars; each kind of marking is one outline, which keeps it quick.
const gantt = (() => {
  const g = data.gantt, chart = document.getElementById("gantt");
  // With more bars than CROWD in view, each is about a pixel wide, and they are drawn as plain strokes.
  const ROWS_SHOWN = 40, MOST_LABELS = 600, CROWD = 2000, HALF = 0.38;
  const orders = new Map();
  for (const bar of g.bars) (orders.get(bar.order) ?? orders.set(bar.order, []).get(bar.order)).push(bar);
  let view = "machine", lit = null, rows = null;
  const axis = timeAxis(g.shut), axisTime = axis.value;

  function machineRows() {
    const vehicles = Array.from({ length: g.vehicles }, (_, n) => `vehicle ${n + 1}`);
    return {
      names: [...g.machines, ...vehicles],
      of: (item) => (item.vehicle ? g.machines.length + item.vehicle - 1 : item.y),
    };
  }

  function lotRows() {
    const index = new Map(), names = [], key = (item) => `${item.lot} ${item.order}`;
    for (const [order, bars] of orders) {
      const lots = [...new Set(bars.map((bar) => bar.lot))].sort((a, b) => a - b);
      for (const lot of lots) {
        index.set(key({ order, lot }), names.push(lots.length > 1 ? `${order} / ${lot}` : order) - 1);
      }
    }
    return { names, of: (item) => index.get(key(item)) };
  }

  function outline(name, spans, most, style) {
    const x = [], y = [];
    for (const [row, [start, end], own] of spans) {
      const a = axisTime(start), b = axisTime(end), half = Math.min(most, own ?? most);
      x.push(a, b, b, a, a, null);
      y.push(row - half, row - half, row + half, row + half, row - half, null);
    }
    return { name, x, y, mode: "lines", fill: "toself", line: { width: 0 }, hoverinfo: "skip", ...style };
  }

  function details(bar) {
    return [
      `<b>${plain(bar.order)}</b> lot ${bar.lot}, step ${plain(bar.step)} on ${plain(bar.machine)}`,
      bar.what && plain(bar.what),
      `${readable(bar.at[0])} to ${readable(bar.at[1])}`,
      bar.who && `with ${plain(bar.who)}`,
      ...(bar.reliefs ?? []).map(([time, names]) => `${plain(names)} from ${readable(time)}`),
      bar.wait && `then waits until ${readable(bar.wait[1])}`,
      bar.setup && `setup until ${readable(bar.setup[1])}`,
      bar.changeover && `changeover from ${readable(bar.changeover[0])}`,
      bar.was && `moved from ${plain(bar.was)}`,
      bar.late && "its order is late",
      bar.critical && "on the critical path",
      bar.started && "had started before the replan",
      bar.pinned && "pinned",
    ].filter(Boolean).join("<br>");
  }

  const tripDetails = (trip) =>
    `<b>${plain(trip.order)}</b> lot ${trip.lot} on vehicle ${trip.vehicle}<br>` +
    `${plain(trip.from)} to ${plain(trip.to)}<br>${readable(trip.at[0])} to ${readable(trip.at[1])}`;

  const halfOf = (bar) => (view === "machine" ? bar.half : undefined);
  const isLit = (item) => lit === null || item.order === lit;
  const colour = (item) => {
    if (!isLit(item)) return "#eceff1";
    return item.started ? "#b9c0c6" : g.colours[orders.get(item.order)?.[0].colour ?? 0];
  };

  function bars(name, items, half, describe, edge) {
    return {
      name, type: "bar", orientation: "h", width: items.map((item) => 2 * (halfOf(item) ?? half)), showlegend: false, hoverinfo: "text",
      base: items.map((item) => axisTime(item.at[0])),
      x: items.map((item) => axis.length(item.at)),
      y: items.map(rows.of),
      customdata: items.map((item) => item.order),
      hovertext: items.map(describe),
      marker: { color: items.map(colour), line: edge },
    };
  }

  function marks(name, points, symbol, size) {
    const x = points.map(([, time]) => axisTime(time)), y = points.map(([row]) => row);
    return { name, x, y, mode: "markers", marker: { symbol, size, color: INK }, hoverinfo: "skip" };
  }

  function strokes(items, width) {
    const byColour = new Map(items.map((bar) => [colour(bar), []]));
    for (const bar of items) byColour.get(colour(bar)).push(bar);
    return [...byColour].map(([color, group]) => ({
      mode: "lines", line: { color, width, simplify: false }, showlegend: false, hoverinfo: "text",
      x: group.flatMap((bar) => [axisTime(bar.at[0]), axisTime(bar.at[1]), null]),
      y: group.flatMap((bar) => [rows.of(bar), rows.of(bar), null]),
      customdata: group.flatMap((bar) => [bar.order, bar.order, null]),
      hovertext: group.flatMap((bar) => Array(3).fill(details(bar))),
    }));
  }

  function traces([left, right], [firstRow, lastRow], rowHeight) {
    // A little beyond the view is drawn too, so that panning shows no gap.
    const margin = (right - left) / 3, isNear = ([start, end]) => end >= left - margin && start <= right + margin;
    const inView = (item) => isNear(item.at) && rows.of(item) >= firstRow - 15 && rows.of(item) <= lastRow + 15;
    const near = g.bars.filter(inView), shown = near.filter(isLit);
    const byMachine = view === "machine", fine = shown.length <= CROWD;
    const where = (flag, times = "at") => shown.filter((b) => b[flag]).map((b) => [rows.of(b), b[times], halfOf(b)]);
    const perMachine = (lists) => (byMachine ? lists.flatMap((spans, row) => spans.filter(isNear).map((s) => [row, s])) : []);
    const hatched = (shape, fgcolor) => ({ fillcolor: "rgba(0,0,0,0)", fillpattern: { shape, fgcolor, size: 6, solidity: 0.18 } });
    const due = byMachine ? [] : g.due.filter(([order]) => orders.has(order));
    return [
      ...(near.length > CROWD
        ? strokes(near, 2 * HALF * rowHeight)
        : [bars("operations", near, HALF, details, { color: "white", width: 0.5 })]),
      bars("trips", g.trips.filter(inView).slice(0, 2 * CROWD), 0.2, tripDetails, { color: INK, width: 0.5 }),
      outline("setup", fine ? where("setup", "setup") : [], HALF, { fillcolor: "rgba(0,0,0,0.22)" }),
      outline("changeover", fine && byMachine ? where("changeover", "changeover") : [], 0.15, { fillcolor: "#4a5560" }),
      outline("wait", fine ? where("wait", "wait") : [], 0.05, { fillcolor: "#2a6fb0" }),
      outline("shared load", fine && byMachine ? g.loads.filter(([, at]) => isNear(at)) : [], Infinity, { fillcolor: "rgba(0,0,0,0)", line: { color: INK, width: 1.2 } }),
      outline("late order", where("late"), HALF, hatched("/", RED)),
      outline("closed", perMachine(g.closed), 0.5, { fillcolor: "rgba(228,231,234,0.82)" }),
      outline("downtime", perMachine(g.downtime), 0.5, hatched("x", GREY)),
      lit === null
        ? outline("critical path", where("critical").map(([row, at, half]) => [row + (half ?? HALF), at]), 0.07, { fillcolor: "black" })
        : outline(`order ${short(lit)}`, where("at"), HALF, { fillcolor: "rgba(0,0,0,0)", line: { color: "black", width: 1.5 } }),
      marks("moved", fine ? where("was").map(([row, at]) => [row - HALF, at[0]]) : [], "triangle-down", 5),
      marks("hand-over", fine ? shown.flatMap((bar) => (bar.reliefs ?? []).map(([time]) => [rows.of(bar), time])) : [], "triangle-right", 7),
      marks("pinned", where("pinned").map(([row, at]) => [row + HALF, at[0]]), "square", 6),
      marks("due", due.map(([order, time]) => [rows.of(orders.get(order)[0]), time]), "diamond-open", 9),
    ].filter((trace) => trace.x.length);
  }

  const range = () => chart.layout.xaxis.range.map((x) => axis.time(chart._fullLayout.xaxis.r2c(x)));

  // How many letters all orders begin with. A narrow bar's label goes without those.
  const shared = g.bars.reduce((length, { order }) => {
    while (length && !(order.length > length && order.startsWith(g.bars[0].order.slice(0, length)))) length -= 1;
    return length;
  }, g.bars[0]?.order.length ?? 0);

  // Only bars that are wide enough at this zoom get a label, in their first working stretch.
  function labels([left, right]) {
    const perPixel = axis.length([left, right]) / (chart.clientWidth - 110), x = [], y = [], text = [];
    for (const bar of g.bars) {
      const whole = view === "order" ? bar.machine : bar.order.length < 4 ? `${bar.order}.${bar.step}` : bar.order;
      const brief = view === "order" ? whole : bar.order.slice(shared), room = (name) => (6 * name.length + 1) * perPixel;
      const needed = room(brief), start = Math.max(bar.at[0], left);
      let end = Math.min(bar.at[1], right);
      if (end - start < needed || !isLit(bar) || halfOf(bar) < 0.15 || text.length >= MOST_LABELS) continue;
      const closed = view === "machine" ? g.closed[Math.round(rows.of(bar))] : [];
      end = Math.min(end, closed.find(([, opens]) => opens > start)?.[0] ?? end);
      if (end - start < needed) continue;
      x.push(axisTime((start + end) / 2));
      y.push(rows.of(bar));
      text.push(plain(end - start < room(whole) + 3 * perPixel ? brief : whole));
    }
    return { x, y, text, mode: "text", textfont: { size: 10, color: "black" }, hoverinfo: "skip", showlegend: false };
  }

  function render(span, firstRow) {
    rows = view === "machine" ? machineRows() : lotRows();
    const count = Math.min(rows.names.length, ROWS_SHOWN), now = g.now === null ? null : axisTime(g.now);
    const top = Math.max(0, Math.min(Math.round(firstRow), rows.names.length - count));
    const rowHeight = count > 12 ? 23 : 38;
    return draw(chart, [...traces(span, [top, top + count], rowHeight), labels(span)], {
      height: 90 + count * rowHeight,
      barmode: "overlay",
      dragmode: "pan",
      showlegend: true,
      xaxis: axis.layout(span),
      yaxis: { ...namedRows(rows.names), range: [top + count - 0.5, top - 0.5], fixedrange: count === rows.names.length },
      shapes: now === null ? [] : [{
        type: "line", x0: now, x1: now, yref: "paper", y0: 0, y1: 1, name: "replanned here; grey work had started",
        line: { color: INK, dash: "dash", width: 1.5 }, showlegend: true,
      }],
    }, { doubleClick: false });
  }

  const topRow = () => chart.layout.yaxis.range[1] + 0.5;
  const padded = ([start, end], share) => [start - (end - start) * share, end + (end - start) * share];
  const everything = padded(g.range, 0.004);

  function zoom(factor, centre = 0.5) {
    const [left, right] = range(), pivot = left + (right - left) * centre;
    render([pivot - (pivot - left) * factor, pivot + (right - pivot) * factor], topRow());
  }

  function light(wanted) {
    const lower = wanted.trim().toLowerCase(), names = [...orders.keys()];
    const matches = lower ? names.filter((name) => name.toLowerCase().includes(lower)) : [];
    lit = orders.has(wanted) ? wanted : matches.find((name) => name.toLowerCase() === lower) ?? matches[0] ?? null;
    const own = orders.get(lit), found = document.getElementById("found");
    found.textContent = own ? `${lit}: ${own.length} operations` : lower ? "no such order" : "";
    if (!own) return render(range(), topRow());
    const span = [own[0].at[0], Math.max(...own.map((bar) => bar.at[1]))], [left, right] = range();
    const isClear = span[0] >= left && span[1] <= right && span[1] - span[0] > (right - left) / 12;
    return render(isClear || span[0] === span[1] ? [left, right] : padded(span, 0.5), rows.of(own[0]) - 5);
  }

  // A long plan opens on its beginning, where single operations can be told apart.
  const isLong = g.bars.length > CROWD, opening = isLong && [g.range[0], g.bars[CROWD / 4].at[0]];
  const ready = render(isLong && opening[1] > g.range[0] ? opening : everything, 0).then(() => {
    const find = document.getElementById("find");
    let waiting = null;
    const soon = (action) => { clearTimeout(waiting); waiting = setTimeout(action, 120); };
    find.addEventListener("input", () => soon(() => light(find.value)));
    chart.on("plotly_click", ({ points: [point] }) => light((find.value = point.customdata === lit ? "" : point.customdata)));
    chart.on("plotly_relayout", (change) => "xaxis.range[0]" in change && soon(() => render(range(), topRow())));
    let factor = 1;
    chart.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const box = chart.querySelector(".nsewdrag").getBoundingClientRect();
      factor *= event.deltaY > 0 ? 1.3 : 1 / 1.3;
      soon(() => { zoom(factor, (event.clientX - box.left) / box.width); factor = 1; });
    }, { passive: false });
    document.getElementById("zoom-in").onclick = () => zoom(0.4);
    document.getElementById("zoom-out").onclick = () => zoom(2.5);
    document.getElementById("zoom-all").onclick = () => render(everything, 0);
    document.getElementById("fold")?.addEventListener("change", ({ target }) => {
      const span = range();
      axis.fold(target.checked);
      render(span, topRow());
    });
    for (const choice of document.getElementsByName("view")) {
      choice.onchange = () => {
        view = choice.value;
        const first = g.bars.find((bar) => bar.at[1] > range()[0]);
        render(range(), view === "order" && first ? lotRows().of(first) : 0).then(() => lit && light(lit));
      };
    }
  });
  return { ready };
})();
