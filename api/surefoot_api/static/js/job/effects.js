// What each variable does near the answer.
import { html, show, svg } from "../dom.js";
import { count, figure } from "../format.js";
import { badge, inline, note, select } from "../parts.js";
import { dot, plane, through } from "../plane.js";
import { scaleOf } from "../scale.js";

export function effectsPanel() {
  const element = html("section.card");
  let chosen;

  function update(overview) {
    if ((element.hidden = !overview.effects.length)) return;
    const effects = overview.effects.find(({ output }) => output === chosen) ?? overview.effects[0];
    const onchange = ({ target }) => ((chosen = target.value), update(overview));
    const outputs = overview.effects.map(({ output }) => output);
    const fitted = effects.variables.filter(({ levels }) => levels.length);
    const unknown = effects.variables.filter(({ levels }) => !levels.length).map(({ variable }) => variable);
    const scale = scaleOf();
    const up = {
      scale,
      range: scale.span(fitted.flatMap(({ levels }) => levels.flatMap(({ low, high }) => [low, high]))),
    };
    show(
      element,
      html(
        "div.heading",
        html("h2", "What matters near the answer"),
        outputs.length > 1 && inline("Output", select({ onchange }, outputs, chosen)),
      ),
      note(
        `The change in ${effects.output} when one variable moves and the others stay, from a quadratic fitted to `,
        `${count(effects.points)} nearby points. It explains ${Math.floor(100 * effects.explained)}% of their variation, and guarantees nothing.`,
      ),
      html(
        "div.multiples",
        fitted.map((effect) => picture(effect, overview, up)),
      ),
      unknown.length > 0 && note(`Not varied enough near the answer to tell: ${unknown.join(", ")}.`),
    );
  }
  return { element, update };
}

function picture({ variable: name, matters, swing, levels }, { axes, job }, up) {
  const { variable, of } = axes.get(name);
  const scale = scaleOf(variable);
  const across = { scale, range: scale.span(levels.map(({ value }) => scale.place(value))) };
  const drawing = plane({ label: `The effect of ${name}`, width: 260, height: 150, across, up }, (x, y) => {
    const corners = (key) => levels.map((level) => [x(scale.place(level.value)), y(level[key])]);
    const [lows, highs, changes] = [corners("low"), corners("high"), corners("change")];
    const marks = variable.choices
      ? changes.map((at, i) => [through("polyline.line", [lows[i], highs[i]]), dot("dot", at, 3)])
      : [through("polygon.band", [...highs, ...lows.reverse()]), through("polyline.line", changes)];
    return svg(
      `g.${matters ? "good" : "plain"}`,
      marks,
      dot("dot", [x(scale.place(of(job.best))), y(0)], 4.5),
    );
  });
  const verdict = matters
    ? badge(`swing of ${figure(swing, swing)}`, "good")
    : badge("no clear effect", "plain");
  return html("figure", html("figcaption", html("h3", name), verdict), drawing);
}
