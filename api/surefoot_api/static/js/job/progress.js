// Progress against replications, with its noise band.
import { Chart, colour, stepped, trace } from "../chart.js";
import { html, show } from "../dom.js";
import { brief } from "../format.js";
import { inline } from "../parts.js";
import { extent, padded, scaleOf } from "../scale.js";

/** A switch between even and logarithmic scales. Until it is touched, the values decide. */
export function logSwitch(onchange) {
  let touched = false;
  const box = html("input", { type: "checkbox", onchange: () => ((touched = true), onchange()) });
  const element = inline(box, "Log scale");
  return {
    element,
    value: (_, place) => (place == null ? "–" : brief(box.checked ? 10 ** place : place, 5)),
    scaleFor(values) {
      const [low, high] = extent(values);
      element.hidden = low <= 0;
      box.checked = low > 0 && (touched ? box.checked : high > 50 * low);
      return scaleOf({ log: box.checked });
    },
  };
}

function whisker(plot, ends) {
  if (!ends || plot.scales.x.max < plot.data[0].at(-1)) return;
  const [top, bottom] = ends.map((place) => plot.valToPos(place, "y", true));
  plot.ctx.fillStyle = colour("ink")();
  plot.ctx.fillRect(
    plot.valToPos(plot.data[0].at(-1), "x", true) - uPlot.pxRatio,
    top,
    2 * uPlot.pxRatio,
    bottom - top,
  );
}

export function progressPanel(signal) {
  let latest, ends; // the overview, and the places of the final estimate's interval
  const log = logSwitch(() => update(latest));
  const edge = stepped({ stroke: "transparent", class: "unlisted" });
  const series = [
    stepped({ label: "Best so far", stroke: colour("accent"), value: log.value }),
    { ...edge },
    { ...edge },
    stepped({ label: "Start", stroke: colour("soft"), width: 1, dash: [5, 4], value: log.value }),
    {
      label: "Final",
      stroke: colour("ink"),
      value: log.value,
      points: { show: true, size: 8, fill: colour("ink") },
    },
  ];
  const bands = [{ series: [2, 3], fill: colour("band") }];
  const options = {
    height: 300,
    series,
    bands,
    padding: [10, 20, 0, 0],
    hooks: { draw: [(plot) => whisker(plot, ends)] },
  };
  const chart = new Chart("The objective against replications", options, signal);
  const [title, caption] = [html("h2"), html("p.note")];
  const element = html("section.card", html("div.heading", title, log.element), chart.element, caption);

  function update(overview) {
    const { job, objective, iterations, thinned } = (latest = overview);
    const steps = trace(iterations);
    if ((element.hidden = !steps.length)) return;
    const [start, final] = [job.result?.start_estimate?.mean, job.result?.estimate];
    const scale = log.scaleFor([...steps.map(({ value }) => value), start, final?.low]);
    const [highs, lows] = [2, -2].map((errors) =>
      steps.map(({ value, error }) => scale.place(value + errors * (error ?? 0))),
    );
    const places = steps.map(({ value }) => scale.place(value));
    ends = final ? [final.low, final.high].map(scale.place) : null;
    // Early bands can dwarf the progress itself, so they may widen the scale only a little.
    const marked = [...places, scale.place(start), ...(ends ?? [])];
    const [[floor, ceiling], [low, high]] = [
      padded(extent(marked), 0.25),
      extent([...marked, ...lows, ...highs]),
    ];
    const range = padded([Math.max(low, floor), Math.min(high, ceiling)], 0.05);
    // One more column, at the job's end, for the final estimate.
    const columns = [
      [
        ...steps.map(({ replications }) => replications),
        Math.max(job.replications, steps.at(-1).replications),
      ],
      [...places, steps.length > 1 ? null : places[0]],
      [...highs, null],
      [...lows.map((place) => (Number.isFinite(place) ? place : range[0])), null],
      Array(steps.length + 1).fill(scale.place(start)),
      [...steps.map(() => null), scale.place(final?.mean)],
    ];
    chart.draw(columns, scale, range);
    show(title, objective.output ? `Progress of ${objective.output}` : "Progress");
    show(
      caption,
      "The method's own estimate, which is optimistic, with two standard errors to each side.",
      final && " The dot is the final estimate and its interval, from unused seeds.",
      thinned && " The history is thinned; its best points are kept.",
    );
  }
  return { element, update };
}
