// Scenarios that were measured: a curve along one swept variable, a heat map over two, and the table itself.
import { html, svg } from "../dom.js";
import { assignment, count, ends, entryIn, mean, setting, valueIn, withInterval } from "../format.js";
import { intervalBars, intervalCell } from "../intervals.js";
import { badge, card, inline, note, select, table, tile } from "../parts.js";
import { plane, through } from "../plane.js";
import { extent, scaleOf } from "../scale.js";
import { settingsCells } from "../settings.js";

const MOST_ROWS = 200;
const MOST_TILES = 4;
const MOST_DOTS = 60;
/** Of a cell that has its figure written in it, so that the figure can be read in either theme. */
const STRONGEST_UNDER_TEXT = 0.5;
const VERDICTS = { meets: ["met", "good"], fails: ["not met", "bad"], undecided: ["undecided", "warn"] };

const verdict = (row, name) => valueIn(row.verdicts, name) && badge(...VERDICTS[row.verdicts[name]]);

export const tiles = ({ table: rows }) =>
  rows.length === 1 &&
  Object.entries(rows[0].outputs)
    .slice(0, MOST_TILES)
    .map(([name, interval]) => tile(name, mean(interval), interval.low < interval.high && ends(interval)));

export default function ({ job: { result } }, view) {
  const rows = result.table;
  const names = [...new Set(rows.flatMap((row) => Object.keys(row.outputs)))];
  if (rows.length === 1) return alone(rows[0]);
  const name = names.includes(view.state.output) ? view.state.output : names[0];
  const onchange = ({ target }) => ((view.state.output = target.value), view.redraw());
  const axes = result.swept.length <= 2 ? result.swept.map((variable) => axisOf(variable, rows)) : [];
  const measured = rows.filter((row) => valueIn(row.outputs, name));
  const draw = name !== undefined && [null, curve, heatMap][axes.length];
  return card(
    "Scenarios",
    names.length > 1 && inline("Output", select({ "aria-label": "Output", onchange }, names, name)),
    draw && draw(measured, name, axes, view.width),
    scenarios(rows, name),
    rows.length > MOST_ROWS && note(`These are the first ${MOST_ROWS}. The table's download has them all.`),
  );
}

function alone(row) {
  const columns = [
    ["Output", ([name]) => name, "text"],
    ["Figure", ([, interval]) => intervalCell(interval), "number"],
    Object.keys(row.verdicts).length > 0 && ["Requirement", ([name]) => verdict(row, name)],
  ];
  return card(
    "Every output",
    note(settingsCells([row.x])(row.x)),
    table("Outputs", columns.filter(Boolean), Object.entries(row.outputs)),
  );
}

function scenarios(all, name) {
  const rows = all.slice(0, MOST_ROWS);
  const [own, gap] = ["outputs", "differences"].map((part) => (row) => valueIn(row[part], name));
  const text = (row, key) => JSON.stringify(valueIn(row.x, key));
  const shared = new Set(
    Object.keys(rows[0].x).filter((key) => rows.every((row) => text(row, key) === text(rows[0], key))),
  );
  const telling = (row) => Object.fromEntries(Object.entries(row.x).filter(([key]) => !shared.has(key)));
  const points = rows.map(telling);
  const settings = settingsCells(points);
  const bar = intervalBars(rows.slice(1).map(gap), { mark: 0 });
  const tone = (row) => (gap(row)?.low > 0 || gap(row)?.high < 0 ? "good" : "plain");
  const columns = [
    ["Row", (_, index) => count(index + 1), "tight"],
    ["Settings", (_, index) => settings(points[index]), "wide"],
    name !== undefined && [name, (row) => intervalCell(own(row)), "number"],
    ["Less row 1", (row, index) => index > 0 && intervalCell(gap(row)), "number"],
    ["Against 0", (row, index) => index > 0 && bar(gap(row), tone(row))],
    ["Replications", replications, "number"],
    valueIn(rows[0].verdicts, name) && ["Requirement", (row) => verdict(row, name)],
  ];
  return table("Scenarios", columns.filter(Boolean), rows);
}

const replications = (row) => [
  count(row.replications),
  row.failed_replications > 0 && html("small", `${count(row.failed_replications)} failed`),
  row.precise === false &&
    html("small", row.more_replications ? `needs about ${count(row.more_replications)} more` : "too few"),
];

/** The values that a variable takes, as texts in their order, and each row's value. */
function axisOf(title, rows) {
  const value = (row) => entryIn(row.x, title);
  const numeric = rows.every((row) => typeof value(row) === "number");
  const text = (row) => setting(value(row) ?? null, 10);
  const ordered = numeric ? rows.toSorted((a, b) => value(a) - value(b)) : rows;
  const levels = [...new Set(ordered.map(text))];
  const places = new Map(levels.map((level, place) => [level, place]));
  return { title, numeric, levels, value, place: (row) => places.get(text(row)) };
}

/** Whether the numbers are nearer to evenly spaced in their logarithms, over a wide range. */
function isLogarithmic({ levels }) {
  const [least, middle, most] = [0, levels.length >> 1, levels.length - 1].map((at) => Number(levels[at]));
  return levels.length > 2 && least > 0 && most >= 50 * least && middle < most / 4;
}

const describe = (row, axes, name) =>
  `${axes.map(({ title, value }) => assignment(title, value(row))).join(", ")}: ${withInterval(row.outputs[name])}`;

function curve(rows, name, [axis], width) {
  const type = rows.every((row) => Number.isInteger(axis.value(row))) ? "int" : "float";
  const scale = scaleOf(axis.numeric ? { log: isLogarithmic(axis), type } : { choices: axis.levels });
  const place = (row) => (axis.numeric ? scale.place(axis.value(row)) : axis.place(row));
  const sorted = rows.toSorted((a, b) => place(a) - place(b));
  const across = { title: axis.title, scale, range: scale.span(sorted.map(place)) };
  const reach = rows.flatMap(({ outputs }) => [outputs[name].low, outputs[name].high]);
  const up = { title: name, scale: scaleOf(), range: scaleOf().span(reach) };
  return plane({ label: `${name} against ${axis.title}`, width, height: 300, across, up }, (x, y) => {
    const at = (end) => (row) => [x(place(row)), y(row.outputs[name][end])];
    const marker = (row) =>
      svg(
        "g",
        svg("title", describe(row, [axis], name)),
        !axis.numeric && svg("path.whisker", { d: `M${at("low")(row)}L${at("high")(row)}` }),
        svg("circle.dot", { cx: at("mean")(row)[0], cy: at("mean")(row)[1], r: 3.5 }),
      );
    return svg(
      "g.good",
      axis.numeric && [
        through("polygon.band", [...sorted.map(at("high")), ...sorted.toReversed().map(at("low"))]),
        through("polyline.whisker", sorted.map(at("mean"))),
      ],
      (!axis.numeric || sorted.length <= MOST_DOTS) && sorted.map(marker),
    );
  });
}

function heatMap(rows, name, axes, width) {
  const [wide, tall] = axes.toSorted((a, b) => b.levels.length - a.levels.length);
  const [across, up] = [wide, tall].map(({ title, levels }) => ({
    title,
    scale: scaleOf({ choices: levels }),
    range: [-0.5, levels.length - 0.5],
  }));
  const [least, most] = extent(rows.map((row) => row.outputs[name].mean));
  const end = (value) => mean(rows.find((row) => row.outputs[name].mean === value).outputs[name]);
  const height = Math.min(Math.max(44 * tall.levels.length, 130), 400) + 58;
  const label = `${name} against ${wide.title} and ${tall.title}`;
  const drawing = plane({ label, width, height, across, up, grid: false }, (x, y) => {
    const size = { width: x(0.5) - x(-0.5), height: y(-0.5) - y(0.5) };
    const longest = Math.max(...rows.map((row) => mean(row.outputs[name]).length));
    const roomy = size.height >= 16 && size.width >= 7 * longest;
    return rows.map((row) => {
      const [i, j] = [wide.place(row), tall.place(row)];
      const share = (row.outputs[name].mean - least) / (most - least || 1);
      const depth = (0.08 + 0.92 * share) * (roomy ? STRONGEST_UNDER_TEXT : 1);
      return svg(
        "g.good",
        svg("title", describe(row, axes, name)),
        svg("rect.dot", { x: x(i - 0.5), y: y(j + 0.5), ...size, "fill-opacity": depth.toFixed(3) }),
        roomy && svg("text.cell", { x: x(i), y: y(j) + 4, "text-anchor": "middle" }, mean(row.outputs[name])),
      );
    });
  });
  return [drawing, note(`${name} runs from ${end(least)}, the faintest, to ${end(most)}, the strongest.`)];
}
