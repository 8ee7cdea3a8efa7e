// A front: its members with their error bars, and the settings of the one that is clicked.
import { html } from "../dom.js";
import { brief, count, ends, hasWidth, mean, objectiveTitle, percent, valueIn } from "../format.js";
import { errorBarPlot, intervalCell } from "../intervals.js";
import { badge, card, inline, note, select, table, tile } from "../parts.js";
import { settingsCells, valueAs } from "../settings.js";

/** From this width on, the chosen member stands beside the plot, as `.answer` lays them out. */
const SIDE_BY_SIDE = "(min-width: 56.01rem)";
const MOST_NUMBERED = 25;
const HEAPED = 10;

/** A job that ended before it had a front lists its start, with no values. */
const isTraced = ({ front, objectives }) =>
  front.every((member) => objectives.every(({ output }) => valueOf(member, output) !== undefined));

export function tiles(result) {
  const { front, objectives, outputs } = result;
  const tied = front.filter((member) => member.tied_with.length).length;
  const atTheKnee = (objective) => {
    const one = valueIn(outputs, objective.output);
    return one && tile(objectiveTitle({ ...result, objective }), mean(one), hasWidth(one) && ends(one));
  };
  return [
    objectives.slice(1).map(atTheKnee),
    isTraced(result) &&
      tile("Members of the front", count(front.length), tied ? `${count(tied)} tied` : "", "plain"),
  ];
}

export default function ({ job: { result }, variables }, view) {
  const { front } = result;
  if (!isTraced(result)) return [];
  const chosen = front[view.state.chosen] ? view.state.chosen : front.findIndex((member) => member.knee);
  const choose = (changes) => {
    Object.assign(view.state, changes);
    view.redraw();
  };
  return [
    card(
      "The front",
      html("div.answer", plot(result, chosen, view, choose), details(result, chosen)),
      note(
        result.confirmed
          ? `The bars are ${percent(result.confidence)} intervals from unused seeds. `
          : "These are the search's own values, which are optimistic. ",
        "Choose a member, here or in the table, for its settings.",
      ),
    ),
    card("Its members", members(result, variables, chosen, choose)),
  ];
}

/** An interval, or for want of one the search's own value. */
const valueOf = (member, name) => valueIn(member.outputs, name) ?? valueIn(member.fitted, name);
const valueCell = (value) => (typeof value === "number" ? brief(value) : intervalCell(value));
const inDoubt = (member) => member.verdicts.some((verdict) => verdict !== "meets");

function plot({ front, objectives }, chosen, { state, width }, choose) {
  const shown = { across: state.across ?? 0, up: state.up ?? 1 };
  const [across, up] = [objectives[shown.across], objectives[shown.up]];
  const axis = ({ output, goal }) => ({
    title: `${output} (${goal === "minimize" ? "lower" : "higher"} is better)`,
    variable: { log: needsLogarithms(front.map((member) => valueOf(member, output))) },
  });
  const points = front.map((member, index) => ({
    x: valueOf(member, across.output),
    y: valueOf(member, up.output),
    tone: inDoubt(member) ? "warn" : member.tied_with.length ? "plain" : "good",
    title: `Member ${index + 1}`,
    text: member.knee ? `${index + 1}, the knee` : front.length <= MOST_NUMBERED && String(index + 1),
    ringed: index === chosen,
    onclick: () => choose({ chosen: index }),
  }));
  const options = objectives.map(({ output }, index) => [index, output]);
  const picker = (title, key, other) => {
    const onchange = ({ target }) => {
      const picked = Number(target.value);
      choose({ [key]: picked, [other]: picked === shown[other] ? shown[key] : shown[other] });
      // A control that the user has set no longer follows its attributes.
      for (const control of target.closest(".row").querySelectorAll("select"))
        control.value = state[control.name];
    };
    return inline(title, select({ onchange, "aria-label": `The objective ${key}`, name: key }, options, shown[key]));
  };
  return html(
    "div.stack",
    objectives.length > 2 && html("div.row", picker("Across", "across", "up"), picker("Up", "up", "across")),
    errorBarPlot({
      label: `The front: ${up.output} against ${across.output}`,
      width: matchMedia(SIDE_BY_SIDE).matches ? Math.round(0.58 * width) : width,
      height: 360,
      across: axis(across),
      up: axis(up),
      points,
    }),
  );
}

function remarks(member) {
  const missed = member.verdicts.includes("fails");
  return [
    member.knee && badge("the knee", "good"),
    member.tied_with.length > 0 && badge(`tied with ${numbers(member.tied_with)}`, "plain"),
    inDoubt(member) && badge(missed ? "misses a limit" : "may miss a limit", missed ? "bad" : "warn"),
    member.failure_rate > 0 && badge(`${percent(member.failure_rate)} failed`, "warn"),
  ].flatMap((one) => (one ? [one, " "] : []));
}

/** Three or more in a row are written as a range. */
function numbers(places) {
  const runs = [];
  for (const place of places) {
    if (runs.at(-1)?.at(-1) === place) runs.at(-1).push(place + 1);
    else runs.push([place + 1]);
  }
  return runs.map((run) => (run.length > 2 ? `${run[0]} to ${run.at(-1)}` : run.join(", "))).join(", ");
}

/** Whether an objective is positive, and its values so far apart that an even axis would heap most of them up. */
function needsLogarithms(values) {
  const means = values.map((value) => value.mean ?? value);
  const middle = means.toSorted((a, b) => a - b)[Math.floor(means.length / 2)];
  return values.every((value) => (value.low ?? value) > 0) && Math.max(...means) > HEAPED * middle;
}

function details({ front }, chosen) {
  const member = front[chosen];
  const outputs = Object.entries({ ...member.fitted, ...member.outputs });
  const pairs = (label, titles, cell, items, kind) =>
    table(
      label,
      [
        [titles[0], ([name]) => name, "text"],
        [titles[1], ([, value]) => cell(value), kind],
      ],
      items,
    );
  return html(
    "div.stack.tall",
    { "aria-live": "polite" },
    html("div.row", html("h3", `Member ${chosen + 1}`), remarks(member)),
    pairs(
      "The member's settings",
      ["Variable", "Setting"],
      (value) => valueAs("b", value),
      Object.entries(member.x),
      "text",
    ),
    pairs("The member's outputs", ["Output", "Estimate"], valueCell, outputs, "number"),
  );
}

function members({ front, objectives }, variables, chosen, choose) {
  const settings = settingsCells(
    front.map(({ x }) => x),
    variables,
  );
  const chooser = (_, index) =>
    html(
      "button",
      {
        type: "button",
        "aria-label": `Member ${index + 1}`,
        "aria-pressed": String(index === chosen),
        onclick: () => choose({ chosen: index }),
      },
      String(index + 1),
    );
  const columns = [
    ["Member", chooser, "tight"],
    ...objectives.map(({ output }) => [output, (member) => valueCell(valueOf(member, output)), "number"]),
    ["Settings", ({ x }) => settings(x), "wide"],
    ["Remarks", remarks, "text"],
  ];
  return table("Members", columns, front);
}
