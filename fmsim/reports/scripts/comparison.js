// Each scenario's difference from the baseline, with its interval.

import { data, draw, namedRows } from "./charts.js";
import { INK, RED } from "./gantt/marks.js";

/** @typedef {{mean: number, high: number, within_noise: boolean}} Change */

/** @type {{name: string, difference: Record<string, Change>}[]} */
const scenarios = data.scenarios;

/** @param {string} measure */
function differences(measure) {
  const changes = scenarios.map((scenario) => scenario.difference[measure]);
  return draw(
    measure,
    [
      {
        x: changes.map((change) => change.mean),
        y: changes.map((_, row) => row),
        error_x: {
          array: changes.map((change) => change.high - change.mean),
          color: INK,
          thickness: 1.5,
        },
        mode: "markers+text",
        texttemplate: "%{x:+,.4~r}",
        textposition: "top center",
        cliponaxis: false,
        marker: {
          size: 11,
          color: changes.map((c) => (c.within_noise ? "white" : INK)),
          line: { color: INK, width: 1.5 },
        },
        hoverinfo: "x",
      },
    ],
    {
      height: 80 + 34 * changes.length,
      margin: { l: 10, r: 14, t: 6, b: 10 },
      xaxis: {
        title: { text: "← better · change from the baseline · worse →" },
        zeroline: true,
        zerolinecolor: RED,
        rangemode: "tozero",
      },
      yaxis: namedRows(scenarios.map((scenario) => scenario.name)),
    },
  );
}

Promise.all(data.measures.map(differences)).then(() => {
  document.body.dataset.ready = "yes";
});
