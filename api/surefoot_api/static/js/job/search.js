// The search on any two variables, an iteration at a time.
import { html, show, svg } from "../dom.js";
import { count } from "../format.js";
import { inline, note } from "../parts.js";
import { dot, hull, plane, through } from "../plane.js";
import { scaleOf } from "../scale.js";

const MOST_EARLIER = 500;

export function searchPanel(signal) {
  let overview, steps;
  let following = true; // the slider stays at the newest iteration until it is moved back
  const [across, up] = [html("select", { onchange: draw }), html("select", { onchange: draw })];
  const zoom = html("input", { type: "checkbox", onchange: draw });
  const slider = html("input", { type: "range", min: 0, "aria-label": "Iteration", oninput: slide });
  const [picture, place] = [html("div"), html("output.note")];
  const crosses = html("span", " A red cross is a point at which the simulator failed.");
  const element = html(
    "section.card.search",
    html(
      "div.heading",
      html("h2", "The search"),
      html("div.row", inline("Across", across), inline("Up", up)),
    ),
    picture,
    html("div.row", slider, place, inline(zoom, "Zoom")),
    note(
      "The line follows the best point. Amber marks this iteration's poll points, simplex, design or front, and grey the earlier ones.",
      crosses,
    ),
  );

  addEventListener("resize", () => element.hidden || draw(), { signal });

  function slide() {
    following = slider.value === slider.max;
    draw();
  }

  function update(news) {
    const shown = steps?.[slider.value]?.number;
    overview = news;
    steps = overview.iterations.filter(({ phase }) => phase === "search");
    const names = [...overview.axes.keys()];
    if ((element.hidden = names.length < 2 || !steps.length)) return;
    if (!across.length) {
      const numbersFirst = names.toSorted(
        (a, b) => awkward(overview.axes.get(a).variable) - awkward(overview.axes.get(b).variable),
      );
      [across, up].forEach((menu, index) => {
        show(
          menu,
          names.map((name) => html("option", { value: name }, name)),
        );
        menu.value = numbersFirst[index];
      });
    }
    crosses.hidden = !overview.failure_map;
    slider.max = steps.length - 1;
    slider.value = following ? slider.max : steps.findLastIndex(({ number }) => number <= shown);
    draw();
  }

  function draw() {
    const index = slider.valueAsNumber;
    const names = [across.value, up.value];
    const chosen = names.map((name) => overview.axes.get(name));
    const scales = chosen.map(({ variable }) => scaleOf(variable));
    const placed = (points) =>
      points
        .filter(Boolean)
        .map((x) => scales.map((scale, i) => scale.place(chosen[i].of(x))))
        .filter((at) => !at.includes(null));
    const { result } = overview.job;
    const failed = overview.failure_map?.points ?? [];
    const [step, past] = [steps[index], steps.slice(0, index + 1)];
    const everything = () => [
      ...steps.flatMap(({ best, shape }) => [best, ...shape]),
      ...(result ? [result.start, result.best] : []),
      ...failed,
    ];
    const framed = placed(zoom.checked ? [step.best, ...step.shape] : everything());
    const axes = scales.map((scale, i) => ({ scale, range: scale.span(framed.map((at) => at[i])) }));
    const width = Math.min(Math.max(picture.clientWidth, 260), 1200);
    const frame = {
      label: `The search on ${names.join(" and ")}`,
      width,
      height: 280,
      across: axes[0],
      up: axes[1],
    };

    show(
      picture,
      plane(frame, (x, y) => {
        const pixels = (points) => placed(points).map((at) => [x(at[0]), y(at[1])]);
        const earlier = past.slice(0, -1).flatMap(({ shape }) => shape);
        const every = Math.ceil(earlier.length / MOST_EARLIER);
        return [
          svg(
            "g",
            pixels(earlier.filter((_, i) => i % every === 0)).map((at) => dot("earlier", at, 2)),
          ),
          svg(
            "g",
            pixels(failed).map(([x, y]) => svg("path.failed", { d: `M${x - 3} ${y - 3}l6 6m0 -6l-6 6` })),
          ),
          through("polygon.region", hull(pixels(step.shape))),
          svg(
            "g",
            pixels(step.shape).map((at) => dot("tried", at, 3)),
          ),
          through(
            "polyline.line",
            pixels([...(result ? [result.start] : []), ...past.map(({ best }) => best)]),
          ),
          svg(
            "g",
            pixels([step.best]).map((at) => dot("dot", at, 4.5)),
          ),
          result &&
            svg(
              "g",
              pixels([result.start]).map((at) => landmark("start", at, width)),
            ),
          result &&
            svg(
              "g",
              pixels([result.best]).map((at) => landmark("answer", at, width)),
            ),
        ];
      }),
    );
    show(place, `Iteration ${count(step.number)}`);
    slider.ariaValueText = `Iteration ${step.number}, after ${step.replications} replications`;
  }
  return { element, update };
}

const awkward = ({ choices, when }) => Boolean(choices) + 2 * Boolean(when);

function landmark(text, [x, y], width) {
  const side = x > width - 70 ? -1 : 1;
  return [
    dot("ring", [x, y], 7),
    svg("text.label", { x: x + 11 * side, y: y + 4, "text-anchor": side > 0 ? "start" : "end" }, text),
  ];
}
