// The numbers and choices that a point can be drawn by. A variable whose value is a list gives several.
import { setting, valueIn } from "../format.js";

/** A map from a name to `{ variable, of }`: what `scaleOf` takes, and `of(point)`, which may be undefined. */
export function axesOf(variables) {
  return new Map(Object.entries(variables).flatMap(([name, variable]) => axesOfOne(name, variable)));
}

function axesOfOne(name, variable) {
  const axis = (title, kind, part) => {
    const of = (point) => ((value) => (value === undefined ? value : part(value)))(valueIn(point, name));
    return [title, { variable: { ...kind, when: variable.when }, of }];
  };
  if (variable.type === "permutation") {
    const place = (item) => (order) => order.indexOf(item) + 1;
    return variable.items.map((item) =>
      axis(`place of ${setting(item)} in ${name}`, { type: "int" }, place(item)),
    );
  }
  if (variable.type === "subset") {
    const held = (item) => (members) => (members.includes(item) ? "in" : "out");
    return variable.items.map((item) =>
      axis(`${setting(item)} in ${name}`, { choices: ["out", "in"] }, held(item)),
    );
  }
  if (variable.size == null) return [axis(name, variable, (value) => value)];
  return Array.from({ length: variable.size }, (_, i) => axis(`${name}[${i}]`, variable, (list) => list[i]));
}
