// A plot in plain SVG.
import { svg } from "./dom.js";
import { shortened } from "./scale.js";

const PIXELS_A_LETTER = 7;

/**
 * `across` and `up` are each `{ scale, range, title }`. `marks(x, y)` draws with two functions from places to
 * pixels, and what it draws is clipped to the plot. Without `grid`, no lines run behind it.
 */
export function plane({ label, width, height, across, up, grid = true }, marks) {
  const steps = [Math.max(Math.round(width / 70), 5), Math.max(Math.round(height / 38), 6)];
  const [xTicks, yTicks] = [across, up].map(({ scale, range }, i) => scale.ticks(...range, steps[i]));
  const left = 12 + 6.2 * Math.max(3, ...yTicks.map((at) => up.scale.label(at).length));
  const [right, top, bottom] = [width - 8, up.title ? 20 : 0, height - (across.title ? 38 : 22)];
  const mapping =
    ([low, high], from, to) =>
    (at) =>
      +(from + ((at - low) / (high - low)) * (to - from)).toFixed(1);
  const [x, y] = [mapping(across.range, left, right), mapping(up.range, bottom, top + 6)];
  const area = { x: left, y: top, width: right - left, height: bottom - top };
  const title = (axis) => shortened(axis.title, Math.floor(width / PIXELS_A_LETTER));
  return svg(
    "svg.plane",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label, overflow: "visible" },
    svg(
      "g",
      yTicks.map((at) => [
        grid && svg("path.grid", { d: `M${left} ${y(at)}H${right}` }),
        svg("text", { x: left - 7, y: y(at) + 4, "text-anchor": "end" }, up.scale.label(at)),
      ]),
    ),
    svg(
      "g",
      xTicks.map((at) =>
        svg("text", { x: x(at), y: bottom + 17, "text-anchor": "middle" }, across.scale.label(at)),
      ),
    ),
    up.title && svg("text.axis", { x: 0, y: 11 }, title(up)),
    across.title && svg("text.axis", { x: right, y: height - 4, "text-anchor": "end" }, title(across)),
    svg("svg", { ...area, viewBox: Object.values(area).join(" ") }, marks(x, y)),
  );
}

export const dot = (kind, [cx, cy], r) => svg(`circle.${kind}`, { cx, cy, r });
export const through = (shape, points) => svg(shape, { points: points.join(" ") });

/** The convex hull, by Andrew's monotone chain. */
export function hull(points) {
  const sorted = points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turnsLeft = (o, a, b) => (a[0] - o[0]) * (b[1] - o[1]) > (a[1] - o[1]) * (b[0] - o[0]);
  const half = (run) => {
    const chain = [];
    for (const point of run) {
      while (chain.length > 1 && !turnsLeft(chain.at(-2), chain.at(-1), point)) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  };
  return [...half(sorted), ...half(sorted.toReversed())];
}
