// What the form asks for each kind of job, and in which order.
import { entriesPart } from "./entries.js";
import { constants, measures, objective, objectives, precision, requirements, sweep } from "./question.js";
import { method, simulator } from "./simulation.js";
import { FLAG, LINES, NUMBER, TEXT, listOf } from "./spelling.js";
import { tablePart } from "./tables.js";
import { variables } from "./variables.js";

/** What a user may want done. `kind` is the job's key, where the other keys do not tell. */
export const TASKS = {
  optimize: {
    title: "Find the best settings",
    text: "Search the variables for the least or greatest output.",
  },
  choose: { title: "Pick from a list", text: "Find the best of your own scenarios." },
  front: { title: "Trade off objectives", text: "Find the best compromises between two to four outputs." },
  calibrate: {
    title: "Fit to observations",
    text: "Find the parameters at which the model matches reality.",
  },
  evaluate: {
    title: "Measure scenarios",
    text: "Estimate every output, and how the scenarios differ.",
    kind: "evaluate",
  },
  screen: {
    title: "Find what matters",
    text: "Rank the variables by their effect on an output.",
    kind: "screen",
  },
};

const number = (key, label, rest) => entriesPart({ key, label, spelling: NUMBER, ...rest });
const PASTE = "Paste cells from a spreadsheet, with their header.";

const constraints = entriesPart({
  key: "constraints",
  label: "Constraints, one a line",
  spelling: LINES,
  lines: 2,
  placeholder: "agents + 2 * backup <= 70",
});

const scenarios = tablePart({
  key: "scenarios",
  label: "Scenarios",
  noun: "scenario",
  hint: `${PASTE} A row is a scenario, and the others are compared with the first.`,
  example: "agents,routing\n20,fifo\n25,skills",
});

const targets = tablePart({
  key: "targets",
  label: "Targets",
  noun: "target",
  hint: `${PASTE} The columns are \`output\`, its observed \`value\`, and that value's standard \`error\`.`,
  example: "output,value,error\nwait,12.5,0.4\nabandoned,0.06,0.005",
});

const starts = tablePart({
  key: "starts",
  label: "More starts",
  noun: "start",
  hint: `${PASTE} A row is a point to begin from.`,
});

const earlierRuns = tablePart({
  key: "earlier_runs",
  label: "Earlier runs",
  noun: "earlier run",
  hint: `${PASTE} A row has the variables and the outputs of one run. They guide the search and nothing else.`,
});

const commonSeeds = entriesPart({
  key: "common_random_numbers",
  label: "Common random numbers",
  spelling: FLAG,
  usual: "auto",
  options: [
    ["auto", "if they help"],
    ["true", "yes"],
    ["false", "no"],
  ],
  hint: "Whether points that are compared share seeds.",
});

const SEARCHES = ["optimize", "front", "calibrate"];
const DECIDES = [...SEARCHES, "choose"];
const only = (tasks, part) => ({ ...part, tasks });

/**
 * A section or a part with `tasks` is for those alone. A section may be `folded`, and one that `declares` the
 * variables is left out for a built-in problem, which has its own.
 */
export const SECTIONS = [
  {
    title: "Simulation",
    parts: [entriesPart({ key: "name", label: "Name", placeholder: "optional" }), simulator],
  },
  { title: "Variables", tasks: [...SEARCHES, "screen"], declares: true, parts: [variables] },
  { title: "Scenarios", tasks: ["choose"], needs: "scenarios", parts: [scenarios] },
  {
    title: "Scenarios",
    tasks: ["evaluate"],
    text: "List them in a table, or sweep: every combination of some values of each variable.",
    parts: [scenarios, sweep],
  },
  { title: "Objective", tasks: ["optimize", "choose", "screen"], parts: [objective] },
  {
    title: "Objectives",
    tasks: ["front"],
    parts: [
      objectives,
      number("front_size", "Compromises to find", { placeholder: "as many as the budget allows, up to 20" }),
    ],
  },
  { title: "Observations", tasks: ["calibrate"], needs: "targets", parts: [targets] },
  {
    title: "Precision",
    tasks: ["evaluate"],
    text: "A scenario is run until these outputs are known so closely, or the budget ends.",
    parts: [precision],
  },
  { title: "Limits", tasks: DECIDES, parts: [only(SEARCHES, constraints), requirements] },
  {
    title: "Effort",
    parts: [
      number("budget", "Budget, in replications", { wide: true }),
      number("seed", "Seed", { placeholder: "drawn for you" }),
      only(["optimize", "choose"], method),
    ],
  },
  {
    title: "Variables",
    tasks: ["choose", "evaluate"],
    folded: true,
    declares: true,
    text: "Optional. The scenarios are checked against them, and one that a scenario leaves out is at its start.",
    parts: [variables],
  },
  {
    title: "Objective and limits",
    tasks: ["evaluate"],
    folded: true,
    parts: [objective, constraints, requirements],
  },
  { title: "Limits", tasks: ["screen"], folded: true, parts: [constraints, requirements] },
  { title: "Constraints", tasks: ["choose"], folded: true, parts: [constraints] },
  {
    title: "Constants",
    folded: true,
    text: "Fixed values that the model gets beside the variables.",
    parts: [constants],
  },
  {
    title: "Measures: percentiles, shares and ratios",
    folded: true,
    text:
      "A measure's name stands wherever an output's does. Build one from `mean(e)`, `sd(e)`, `var(e)`, " +
      "`quantile(e, p)`, `cvar(e, p)` and `share(condition)`, as in `mean(cost) / mean(calls)` or `share(wait > 20)`.",
    parts: [measures],
  },
  { title: "What you know already", tasks: SEARCHES, folded: true, parts: [starts, earlierRuns] },
  { title: "A list in place of a search", tasks: ["front", "calibrate"], folded: true, parts: [scenarios] },
  {
    title: "Statistics",
    folded: true,
    parts: [
      number("confidence", "Confidence", { placeholder: "0.95", hint: "Of every interval and guarantee." }),
      only(
        ["optimize", "choose", "screen"],
        number("indifference_zone", "Indifference zone", {
          hint: "The least difference in the objective that matters.",
        }),
      ),
      only(
        DECIDES,
        number("validation", "Final replications", { hint: "Kept for the estimate: by default a tenth." }),
      ),
      commonSeeds,
    ],
  },
  {
    title: "Running",
    folded: true,
    parts: [
      number("parallelism", "Parallelism", {
        placeholder: "1",
        hint: "How many replications at once to plan for.",
      }),
      number("time_limit", "Time limit, in seconds", { hint: "It then ends with what it has." }),
      number("priority", "Priority", { placeholder: "1", hint: "Its weight when jobs share workers." }),
      entriesPart(
        { key: "tags", label: "Tags", spelling: listOf(TEXT), placeholder: "pilot, north site", wide: true },
        {
          key: "notify",
          label: "Notify",
          placeholder: "https://",
          hint: "Gets a POST when the job ends.",
          wide: true,
        },
      ),
    ],
  },
];
