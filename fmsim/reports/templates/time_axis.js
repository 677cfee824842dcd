// The Gantt chart's time axis, from which the spans `shut` can be folded away.
// Plotly's own range breaks would drop every point that touches one, such as the end of a shift.
function timeAxis(shut) {
  const HOUR = 3600000, STEPS = [0.25, 1, 2, 4, 12, 24, 48, 168, 672, 4368].map((hours) => hours * HOUR), MOST_TICKS = 12;
  let lost = 0, folded = false;
  const folds = shut.map(([start, end]) => ({ start, end, at: start - lost, lost: (lost += end - start) }));

  function lastFold(key, limit) {
    let low = 0, high = folds.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (folds[middle][key] <= limit) low = middle + 1; else high = middle;
    }
    return folds[low - 1];
  }

  function place(time) {
    const fold = folded && lastFold("start", time);
    return fold ? Math.max(time, fold.end) - fold.lost : time;
  }

  const time = (x) => x + ((folded && lastFold("at", x)?.lost) || 0);
  const length = ([start, end]) => place(end) - place(start);

  function ticks([left, right]) {
    const step = STEPS.find((size) => length([left, right]) / size <= MOST_TICKS) ?? STEPS.at(-1), times = [];
    for (let tick = Math.ceil(left / step) * step; tick <= right; tick += step) {
      // A tick inside a fold names the time at which work goes on.
      const shown = time(place(tick));
      if (!times.length || length([times.at(-1), shown]) > step / 2) times.push(shown);
    }
    const label = (tick) => {
      const day = new Date(tick).toLocaleDateString("en-GB", { timeZone: "UTC", weekday: "short", day: "numeric", month: "short" });
      return `${readable(tick).slice(11)}<br>${day}`;
    };
    return { tickvals: times.map(place), ticktext: times.map(label) };
  }

  return {
    time,
    length,
    value: (x) => (folded ? place(x) : axisTime(x)),
    fold: (wanted) => { folded = wanted; },
    layout: (span) => (folded
      ? { type: "linear", range: span.map(place), ...ticks(span) }
      : { type: data.dated ? "date" : "linear", range: span.map(axisTime) }),
  };
}
