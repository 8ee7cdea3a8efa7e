// Each variable's path: its value at the best point so far.
import { Chart, colour, lastAtEachCount, stepped } from "../chart.js";
import { html } from "../dom.js";
import { button, card, note } from "../parts.js";
import { scaleOf } from "../scale.js";

const AT_ONCE = 12;

export function pathsPanel(signal) {
  const charts = new Map();
  const grid = html("div.multiples");
  let [latest, most] = [null, AT_ONCE];
  const more = button("Show more variables", () => ((most += AT_ONCE), update(latest)), ".again");
  const element = card(
    "Each variable's path",
    note("Its value at the best point so far, against replications."),
    grid,
    html("div.row", more),
  );

  function chartOf(name) {
    if (!charts.has(name)) {
      // A variable with a `when` may be on for one iteration only, which draws no line.
      const points = { show: Boolean(latest.axes.get(name).variable.when), size: 4, fill: colour("accent") };
      const options = { height: 130, small: true, series: [stepped({ stroke: colour("accent"), points })] };
      charts.set(name, new Chart(`The path of ${name}`, options, signal));
      grid.append(html("figure", html("figcaption", html("h3", name)), charts.get(name).element));
    }
    return charts.get(name);
  }

  function update(overview) {
    latest = overview;
    const [steps, variables] = [lastAtEachCount(overview.iterations), [...overview.axes]];
    if ((element.hidden = steps.length < 2 || !variables.length)) return;
    more.parentNode.hidden = variables.length <= most;
    for (const [name, { variable, of }] of variables.slice(0, most)) {
      const scale = scaleOf(variable);
      const places = steps.map(({ best }) => scale.place(of(best)));
      const used = places.some((place) => place !== null);
      const chart = chartOf(name);
      chart.element.parentNode.hidden = !used;
      if (used)
        chart.draw([steps.map(({ replications }) => replications), places], scale, scale.span(places));
    }
  }
  return { element, update };
}
