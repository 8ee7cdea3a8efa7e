// Means with their intervals: in a table's cell, as bars down a column, and as points on two axes.
// An interval is `{ mean, low, high }`, whose ends may be null. Where one is asked for, a number will do.
import { html, svg } from "./dom.js";
import { ends, hasWidth, mean } from "./format.js";
import { plane } from "./plane.js";
import { extent, padded, scaleOf } from "./scale.js";

const asInterval = (given) => (typeof given === "object" ? given : { mean: given });
const numbersOf = (given) => ((one) => [one.low, one.mean, one.high])(asInterval(given));

/** The mean over its ends. It suits a column of the class `number`. */
export const intervalCell = (interval) =>
  interval?.mean != null && [mean(interval), hasWidth(interval) && html("small", ends(interval))];

/**
 * Returns `(interval, tone) => a bar`, on one scale that spans `intervals`. An arrow stands for one that is
 * off the scale. `mark` is a value to draw a line at, such as 0, `band` two to shade between, and `range`
 * overrides the scale's ends.
 */
export function intervalBars(intervals, { mark = null, band, range } = {}) {
  const [least, most] =
    range ?? padded(extent([...intervals.filter(Boolean).flatMap(numbersOf), mark]), 0.03);
  const at = (value) => `${Math.min(Math.max((100 * (value - least)) / (most - least), 0), 100)}%`;
  function marks(interval) {
    const { low, mean, high } = interval;
    if (mean < least || mean > most)
      return svg("text.dot", { x: at(mean), y: 12, "text-anchor": "middle" }, mean < least ? "←" : "→");
    return [
      hasWidth(interval) && svg("line.line", { x1: at(low), x2: at(high), y1: 7, y2: 7 }),
      svg("circle.dot", { cx: at(mean), cy: 7, r: 3.5 }),
    ];
  }
  const rule = () => mark !== null && svg("line.rule", { x1: at(mark), x2: at(mark), y1: -4, y2: 18 });
  const shade = () => band && svg("line.shade", { x1: at(band[0]), x2: at(band[1]), y1: 7, y2: 7 });
  return (interval, tone = "good") =>
    interval?.mean != null &&
    svg(`svg.interval.${tone}`, { "aria-hidden": "true" }, shade(), rule(), marks(interval));
}

/**
 * Points with error bars in either direction.
 *
 * `across` and `up` are `{ title, variable, mark }`: the axis's name; for choices or logarithms, a variable as
 * `overview.variables` has them; and a value to draw a line at.
 * A point is `{ x, y, tone, title, text, ringed, onclick }`: `title` shows on hover, and `text` beside it.
 * `lines` are `{ points, tone }`, each joining its points in order.
 */
export function errorBarPlot({ label, width, height = 320, across = {}, up = {}, points, lines = [] }) {
  const [xAxis, yAxis] = Object.entries({ x: across, y: up }).map(([key, { title, variable, mark }]) => {
    const scale = scaleOf(variable);
    const place = (value) => (value == null && !variable?.choices ? null : scale.place(value));
    const places = (point) => numbersOf(point[key] ?? { mean: null }).map(place);
    return {
      title,
      scale,
      places,
      mark: place(mark),
      range: scale.span([...points.flatMap(places), place(mark)]),
    };
  });
  return plane({ label, width, height, across: xAxis, up: yAxis }, (x, y) => {
    const middle = (point) => [x(xAxis.places(point)[1]), y(yAxis.places(point)[1])];
    function marker(point) {
      const [[left, , right], [low, , high], [cx, cy]] = [
        xAxis.places(point),
        yAxis.places(point),
        middle(point),
      ];
      const side = cx > width - 90 ? -1 : 1;
      return svg(
        `g.point.${point.tone ?? "good"}${point.onclick ? ".choosable" : ""}`,
        { onclick: point.onclick },
        point.title && svg("title", point.title),
        Number.isFinite(left) && svg("path.whisker", { d: `M${x(left)} ${cy}H${x(right)}` }),
        Number.isFinite(low) && svg("path.whisker", { d: `M${cx} ${y(low)}V${y(high)}` }),
        svg("circle.dot", { cx, cy, r: 4 }),
        point.ringed && svg("circle.ring", { cx, cy, r: 8 }),
        point.text &&
          svg(
            "text.label",
            { x: cx + 11 * side, y: cy - 7, "text-anchor": side > 0 ? "start" : "end" },
            point.text,
          ),
      );
    }
    return [
      xAxis.mark !== null && svg("path.rule", { d: `M${x(xAxis.mark)} 0V${height}` }),
      yAxis.mark !== null && svg("path.rule", { d: `M0 ${y(yAxis.mark)}H${width}` }),
      lines.map((line) =>
        svg(`polyline.link.${line.tone ?? "good"}`, { points: line.points.map(middle).join(" ") }),
      ),
      points.map(marker),
    ];
  });
}
