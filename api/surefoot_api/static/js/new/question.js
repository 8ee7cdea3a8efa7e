// The parts of the form that say what is asked of the simulation's outputs, and what else the model is given.
import { controls, fault, textsOf, typed, valuesOf } from "./entries.js";
import { newRow, rowsPart } from "./rows.js";
import { CHOICES, NUMBER, TEXT, VALUE, listOf } from "./spelling.js";
import { isNumeric } from "./variables.js";

const GOALS = ["minimize", "maximize"];
const GOAL = { key: "goal", label: "Goal", options: GOALS, usual: "minimize" };
const output = (label, rest) => ({ key: "output", label, suggestions: "known-outputs", ...rest });
const goalOf = (holder) => holder.goal ?? "minimize";

export const objective = {
  filled: (draft) => Number(Boolean(typed(draft, "output"))),
  write: (draft) =>
    typed(draft, "output") ? { [goalOf(draft)]: typed(draft, "output") } : valuesOf([GOAL], draft),
  read: ({ minimize, maximize, goal }) => ({
    goal: maximize ? "maximize" : goal,
    output: [minimize, maximize].find((name) => typeof name === "string"),
  }),
  view: (draft, form) =>
    controls(
      form,
      [GOAL, output("Output", { path: goalOf(draft), placeholder: "the only one", wide: true })],
      draft,
    ),
};

export const objectivesOf = (job) =>
  GOALS.flatMap((goal) => [job[goal] ?? []].flat().map((output) => ({ goal, output })));

const objectiveRows = rowsPart({
  key: "objectives",
  noun: "an objective",
  entries: (row) => [GOAL, output("Output", { path: goalOf(row), wide: true })],
  write: (row) => ({ goal: goalOf(row), output: typed(row, "output") }),
});

export const objectives = {
  write(draft) {
    const rows = objectiveRows.write(draft).objectives ?? [];
    if (rows.length < 2) throw fault("objectives", "a trade-off needs two to four; name another output");
    const under = (goal) => {
      const names = rows.filter((row) => row.goal === goal).map(({ output }) => output);
      return [goal, names.length > 1 ? names : names[0]];
    };
    return Object.fromEntries(GOALS.map(under));
  },
  read: (job) => (objectivesOf(job).length > 1 ? { objectives: objectivesOf(job).map(newRow) } : {}),
  view: objectiveRows.view,
};

const SIDES = [
  ["at_least", "at least"],
  ["at_most", "at most"],
];
const sideOf = (row) => row.side ?? "at_least";
const requirement = (row, path) => [
  output("Required output"),
  { key: "side", label: "Its mean is", options: SIDES },
  { key: "limit", label: "Limit", spelling: NUMBER, path: `${path}.${sideOf(row)}` },
  { key: "tolerance", label: "Tolerance", spelling: NUMBER, placeholder: "0" },
];

export const requirements = rowsPart({
  key: "require",
  noun: "a requirement",
  entries: requirement,
  write(row, path) {
    const { output, limit, tolerance } = valuesOf(requirement(row, path), row, path);
    if (limit === undefined) throw fault(`${path}.${sideOf(row)}`, "is empty; give the limit");
    return { output, [sideOf(row)]: limit, tolerance };
  },
  read(given) {
    const side = given.at_most === undefined ? "at_least" : "at_most";
    return textsOf(requirement({}), { ...given, side, limit: given[side] });
  },
});

/** Rows of a name and one value. `value(row, draft)` gives the value's entry. */
function pairs(key, noun, name, value) {
  const entry = (row, path, draft) => ({ key: "value", path, wide: true, ...value(row, draft) });
  return rowsPart({
    key,
    noun,
    named: true,
    entries: (row, path, draft) => [{ key: "name", ...name }, entry(row, path, draft)],
    write(row, path, draft) {
      if (!typed(row, "value")) throw fault(path, "is empty; fill it in, or remove the row");
      return valuesOf([entry(row, path, draft)], row).value;
    },
    read: (given, name) => ({ name, ...textsOf([entry({}, "", {})], { value: given }) }),
  });
}

export const constants = pairs("constants", "a constant", { label: "Constant" }, () => ({
  label: "Its value",
  spelling: VALUE,
  placeholder: "a number, text, or a list like [1, 2]",
}));

export const measures = pairs("measures", "a measure", { label: "Measure", placeholder: "p95_wait" }, () => ({
  label: "Its formula",
  spelling: TEXT,
  placeholder: "quantile(wait, 0.95)",
}));

export const precision = pairs(
  "precision",
  "a precision",
  { label: "Output to be precise", suggestions: "known-outputs" },
  () => ({ label: "To within", spelling: NUMBER, placeholder: "5, or 2%" }),
);

export const sweep = pairs(
  "sweep",
  "a variable to sweep",
  { label: "Swept variable", suggestions: "known-variables" },
  (row, draft) => {
    const declared = draft.variables?.find(
      (one) => typed(one, "name") && typed(one, "name") === typed(row, "name"),
    );
    const spelling = declared && isNumeric(declared) ? listOf(NUMBER) : CHOICES;
    return { label: "Its values", spelling, placeholder: "20, 25, 30" };
  },
);
