// A calibration: the parameters' intervals, and the model against its targets.
import { html } from "../dom.js";
import { brief, entryIn, figure, percent, setting } from "../format.js";
import { errorBarPlot, intervalBars, intervalCell } from "../intervals.js";
import { badge, card, note, table, tile } from "../parts.js";
import { misses } from "../requirements.js";

/** Of the plot's height, the least that three errors must span. */
const VISIBLE = 0.02;
const toneOf = ({ z }) => (Math.abs(z) > 3 ? "bad" : Math.abs(z) > 2 ? "warn" : "good");

export function tiles({ estimate, fit: { misfit, degrees_of_freedom, p_value: p, reaches_targets: reaches } }) {
  const tone = reaches === null ? "plain" : reaches ? "good" : "bad";
  const chance = () => (p < 0.001 ? "< 0.001" : brief(p, 2));
  return [
    !estimate && tile("Misfit", brief(misfit, 3), "by the search's own fit"),
    tile("Degrees of freedom", String(degrees_of_freedom), "a right model's misfit", "plain"),
    p !== null && tile("Chance of so poor a fit", chance(), "if the model is right", tone),
  ];
}

function span({ low, high }) {
  const width = low === null || high === null ? 0 : high - low;
  const end = (value, open) => (value === null ? open : figure(value, width));
  return `${end(low, "−∞")} to ${end(high, "∞")}`;
}

function parameters(result) {
  const { fit, best, confidence } = result;
  const rows = Object.entries(fit.parameters);
  const undetermined = ([name]) => fit.unidentified.includes(name) && badge("not determined", "warn");
  const columns = [
    ["Parameter", ([name]) => name, "text"],
    ["Fitted", ([name]) => setting(entryIn(best, name) ?? null), "number"],
    [`${percent(confidence)} interval`, ([, ends]) => span(ends), "number"],
    ["Remark", undetermined, "text"],
  ];
  const hasIntervals = fit.converged && !misses(result); // else they are only the bounds
  return hasIntervals && rows.length > 0 && card("The parameters", table("Parameters", columns, rows));
}

function plot(targets, width) {
  const ends = targets.flatMap(({ value, mean }) => [value, mean]);
  const [least, most] = [Math.min(...ends), Math.max(...ends)];
  const log = targets.every(({ value, error, low }) => value > error && low > 0) && most > 100 * least;
  const variable = log ? { log } : undefined;
  const place = log ? Math.log : Number;
  // Among outputs of very different sizes, a miss by many errors would seem to lie on the line.
  const isVisible = ({ value, error }) =>
    place(value + 3 * error) - place(value) > VISIBLE * (place(most) - place(least));
  if (targets.length < 2 || !targets.every(isVisible)) return null;
  const drawing = errorBarPlot({
    label: "The model's mean of each output against its target",
    width,
    across: { title: "target", variable },
    up: { title: "model", variable },
    points: targets.map((one) => ({
      x: { mean: one.value, low: one.value - one.error, high: one.value + one.error },
      y: one,
      tone: toneOf(one),
      title: one.output,
    })),
    lines: [{ tone: "plain", points: [least, most].map((end) => ({ x: end, y: end })) }],
  });
  return [
    drawing,
    note("A perfect fit lies on the line. A level bar is the target's error, and an upright one the model's."),
  ];
}

export default function ({ job: { result } }, view) {
  const { targets } = result.fit;
  const reach = Math.max(3, ...targets.map(({ z }) => Math.abs(z))) * 1.05;
  const bar = intervalBars([], { mark: 0, range: [-reach, reach], band: [-2, 2] });
  const observed = ({ value, error }) => [figure(value, error), html("small", `± ${figure(error, error)}`)];
  const columns = [
    ["Output", (one) => one.output, "text"],
    ["Target", observed, "number"],
    ["Model", intervalCell, "number"],
    ["z", (one) => html(`span.toned.${toneOf(one)}`, figure(one.z, 1)), "number"],
    ["Residual", (one) => bar({ mean: one.z }, toneOf(one))],
  ];
  return [
    parameters(result),
    card(
      "The model against the targets",
      plot(targets, view.width),
      table("Targets", columns, targets),
      note("The residual z is the model less the target, in the target's errors. Most should lie within ±2."),
    ),
  ];
}
