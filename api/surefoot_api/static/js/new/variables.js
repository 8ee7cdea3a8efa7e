// The form's variables. A row asks for what its type needs, and folds the rest away.
import { textsOf, typed, valuesOf } from "./entries.js";
import { rowsPart } from "./rows.js";
import { CHOICE, CHOICES, CHOICES_BY_NAME, FLAG, NUMBER, NUMBERS } from "./spelling.js";

const TYPE = {
  key: "type",
  label: "Type",
  usual: "float",
  options: [
    ["float", "number"],
    ["int", "whole number"],
    ["categorical", "choice"],
    ["permutation", "order"],
    ["subset", "subset"],
  ],
};
const ITEMS = { key: "items", label: "Items", spelling: CHOICES, placeholder: "a, b, c", wide: true };
const START = { key: "start", label: "Start", placeholder: "optional" };
const WHEN = {
  key: "when",
  label: "Only when",
  spelling: CHOICES_BY_NAME,
  placeholder: "mode: fast, turbo",
  hint: "It exists only while other variables have these choices.",
  wide: true,
};

export const isNumeric = (row) => ["float", "int"].includes(row.type ?? "float");

function main(row) {
  if (row.type === "categorical") {
    const choices = {
      key: "choices",
      label: "Choices",
      spelling: CHOICES,
      placeholder: "a, b, c",
      wide: true,
    };
    return [choices, { ...START, spelling: CHOICE }];
  }
  if (row.type === "permutation") return [ITEMS, { ...START, spelling: CHOICES }];
  if (row.type === "subset") {
    const size = { key: "size", label: "How many", spelling: NUMBERS, hint: "Or least, most" };
    return [ITEMS, size, { ...START, spelling: CHOICES }];
  }
  // Unless it is a list, 1,5 is a mistake for the server to point out.
  const spelling = typed(row, "size") ? NUMBERS : NUMBER;
  return [
    { key: "low", label: "Low", spelling },
    { key: "high", label: "High", spelling },
    { ...START, spelling },
  ];
}

const OF_NUMBERS = [
  {
    key: "size",
    label: "A list of",
    spelling: NUMBER,
    hint: "So many numbers. Low, high and start may then be one each.",
  },
  { key: "step", label: "In steps of", spelling: NUMBER, hint: "Counted from low." },
  { key: "scale", label: "First step", spelling: NUMBER, hint: "By default a fifth of the range." },
  {
    key: "log",
    label: "Spacing",
    spelling: FLAG,
    usual: "false",
    options: [
      ["false", "even"],
      ["true", "logarithmic"],
    ],
  },
];
const NEIGHBOURS = {
  key: "neighbours",
  label: "Neighbours",
  spelling: CHOICES_BY_NAME,
  placeholder: "a: b; b: a, c",
  hint: "The choices next to each: by default all.",
  wide: true,
};

const more = (row) => [
  ...(isNumeric(row) ? OF_NUMBERS : row.type === "categorical" ? [NEIGHBOURS] : []),
  WHEN,
];
const all = (row) => [TYPE, ...main(row), ...more(row)];

export const variables = rowsPart({
  key: "variables",
  noun: "a variable",
  named: true,
  entries: (row, path) => [{ key: "name", label: "Variable", path: `${path}.name` }, TYPE, ...main(row)],
  more,
  folds: "Lists, steps and conditions",
  write: (row, path) => valuesOf(all(row), row, path),
  read: (variable, name) => ({
    name,
    ...textsOf(all({ type: variable.type, size: variable.size && "given" }), variable),
  }),
});
