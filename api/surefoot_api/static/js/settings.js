// Several points side by side, written so that what tells them apart is seen.
import { html } from "./dom.js";
import { assignment, count, setting, written } from "./format.js";

const MOST_WRITTEN = 6;
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** One value in an element. Text may break anywhere to fit its place, and a number nowhere. */
export const valueAs = (selector, value) =>
  value !== undefined && html(typeof value === "number" ? `${selector}.tight` : selector, setting(value));

/** A point's values by name, with each element of a list of numbers by itself. */
function flattened(point, isVector) {
  const parts = ([name, value]) =>
    isVector(name, value) ? value.map((one, index) => [`${name}[${index}]`, one]) : [[name, value]];
  return new Map(Object.entries(point).flatMap(parts));
}

/** The fewest digits, from four on, at which different values look different. */
function digitsFor(values) {
  const distinct = (digits) => new Set(values.map((value) => setting(value, digits))).size;
  let digits = 4;
  while (digits < 15 && distinct(digits) < distinct(15)) digits++;
  return digits;
}

/**
 * Returns `(point) => its settings`, for a column of the class `wide`. Short points are written whole. Of long
 * ones, each shows where it differs most from the first, and opens to show the rest.
 * `variables` are the overview's, and tell a list of numbers from an order or a subset of numbers.
 */
export function settingsCells(points, variables = {}) {
  const isVector = (name, value) =>
    Array.isArray(value) && !variables[name]?.items && value.every((one) => typeof one === "number");
  const rows = points.map((point) => flattened(point, isVector));
  const names = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  const columns = new Map(names.map((name) => [name, rows.map((row) => row.get(name))]));
  const digits = new Map(names.map((name) => [name, digitsFor(columns.get(name))]));
  const pair = (row) => (name) =>
    row.has(name) ? assignment(name, row.get(name), digits.get(name)) : `no ${name}`;
  if (names.length <= MOST_WRITTEN)
    return (point) => ((row) => [...row.keys()].map(pair(row)).join(", "))(flattened(point, isVector));

  const [first] = rows;
  function distance(row, name) {
    const [value, other] = [row.get(name), first.get(name)];
    if (typeof value !== "number" || typeof other !== "number") return Infinity;
    const { low, high } = variables[name.replace(/\[\d+\]$/, "")] ?? {};
    return Math.abs(value - other) / (high - low || Math.max(Math.abs(value), Math.abs(other)));
  }
  const changed = (row) =>
    names
      .filter((name) => !same(row.get(name), first.get(name)))
      .sort((a, b) => distance(row, b) - distance(row, a) || 0);
  const telling = [...new Set([...rows.flatMap((row) => changed(row).slice(0, 2)), ...names])];

  return (point) => {
    const row = flattened(point, isVector);
    const differing = changed(row);
    const shown = new Set((differing.length ? differing : telling).slice(0, MOST_WRITTEN));
    const hidden = (differing.length || names.length) - shown.size;
    const rest = !differing.length
      ? `${count(hidden)} more`
      : hidden
        ? `${count(hidden)} more differ from the first`
        : "the rest as in the first";
    const text = names.filter((name) => shown.has(name)).map(pair(row));
    return html("details", html("summary", text.join(", "), html("small", rest)), written(point, Infinity));
  };
}
