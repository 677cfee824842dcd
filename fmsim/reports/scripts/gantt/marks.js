// How each kind of thing is drawn, in the chart and in its legend. None has only its colour.

export const INK = "#22303c";
export const RED = "#b3261e";
export const GREY = "#8a939b";
export const BLUE = "#1a5fa8";
export const BOOKED = "#c3c9ce";

/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {(pen: Pen, x: number, y: number, width: number, height: number) => void} Mark */

/** @type {(size: number, draw: (pen: Pen) => void) => Mark} */
function tiled(size, draw) {
  const tile = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const own = /** @type {Pen} */ (tile.getContext("2d"));
  draw(own);
  return filled(/** @type {CanvasPattern} */ (own.createPattern(tile, "repeat")));
}

/** @type {(style: string | CanvasPattern, from?: number, share?: number) => Mark} */
function filled(style, from = 0, share = 1) {
  return (pen, x, y, width, height) => {
    pen.fillStyle = style;
    pen.fillRect(x, y + from * height, width, Math.max(2, share * height));
  };
}

/** @type {(pen: Pen, colour: string, ...points: number[]) => void} */
export function line(pen, colour, ...points) {
  pen.strokeStyle = colour;
  pen.beginPath();
  for (let n = 0; n < points.length; n += 2) pen.lineTo(points[n], points[n + 1]);
  pen.stroke();
}

/** @type {(pen: Pen, colour: string, ...points: number[]) => void} */
function shape(pen, colour, ...points) {
  line(pen, colour, ...points);
  pen.fillStyle = colour;
  pen.fill();
}

const lateHatch = tiled(7, (pen) => line(pen, "#b3261e55", 0, 7, 7, 0));
const lateEdge = filled(RED, 0, 0.1);

/** @satisfies {Record<string, Mark>} */
export const MARKS = {
  begun: tiled(5, (pen) => {
    pen.fillStyle = "#7c868f";
    pen.fillRect(2, 2, 1, 1);
  }),
  "late order": (pen, x, y, width, height) => {
    if (width > 12) lateHatch(pen, x, y, width, height);
    lateEdge(pen, x, y, width, height);
  },
  setup: filled("#00000026"),
  changeover: filled("#4a5560", 0.36, 0.28),
  wait: filled(BLUE, 0.46, 0.08),
  blocked: filled("#b45f06", 0.25, 0.5),
  closed: filled("#e4e7eacc"),
  downtime: tiled(7, (pen) => line(pen, GREY, 0, 0, 7, 7, 3.5, 3.5, 0, 7, 7, 0)),
  "critical path": filled("black", 0.94, 0.12),
  "shared load": (pen, x, y, width, height) => {
    pen.strokeStyle = INK;
    pen.strokeRect(x, y, width, height);
  },
  pinned: (pen, x, y, _, height) => {
    line(pen, INK, x + 0.5, y - 1, x + 0.5, y + height);
    pen.fillStyle = INK;
    pen.beginPath();
    pen.arc(x + 0.5, y + 1, 4, 0, 2 * Math.PI);
    pen.fill();
  },
  moved: (pen, x, y) => shape(pen, INK, x - 2.5, y - 2, x + 2.5, y - 2, x, y + 2),
  "hand-over": (pen, x, y, _, height) => {
    shape(pen, INK, x - 3, y + height, x, y + height - 4, x + 3, y + height);
  },
  due: (pen, x, y, _, height) => {
    const middle = y + height / 2;
    shape(pen, RED, x, middle - 5, x + 4, middle, x, middle + 5, x - 4, middle);
  },
};
