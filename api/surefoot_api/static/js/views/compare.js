// Several jobs on one chart.
import { Chart, colour, stepped, trace } from "../chart.js";
import { html, show } from "../dom.js";
import { count } from "../format.js";
import { intervalCell } from "../intervals.js";
import { logSwitch } from "../job/progress.js";
import { SECONDS_ONCE_ENDED, latestOverview } from "../overview.js";
import { callout, empty, note, table } from "../parts.js";
import { poll } from "../poll.js";
import { caveatOf, misses, verdictCell, verdictsOf } from "../requirements.js";
import { settingsCells } from "../settings.js";
import { jobLink, statusBadge } from "../status.js";

export const MOST_COMPARED = 6;

export function compareView(context) {
  document.title = "Compare · Surefoot";
  const { root, signal, query } = context;
  const ids = (query.get("jobs") ?? "").split(",").filter(Boolean).slice(0, MOST_COMPARED);
  if (!ids.length)
    return show(root, empty("Nothing to compare", "Tick some jobs in the list, and choose Compare."));
  let overviews = [];
  let chart, drawn, replaced; // the chart, the labels that it has, and what ends it
  const log = logSwitch(draw);
  const [warning, picture, list] = [html("div.stack"), html("div"), html("section.card")];
  const caption = note(
    "Each method's own estimate, which is optimistic. One run apiece cannot rank methods; ",
    html("code", "surefoot compare"),
    " can.",
  );
  show(
    root,
    html("h1", "Compare jobs"),
    warning,
    html("section.card", html("div.heading", html("h2", "Progress"), log.element), picture, caption),
    list,
  );

  function draw() {
    const labels = overviews.map((overview) => label(overview, overviews));
    if (String(labels) !== drawn) {
      const series = overviews.map(({ job }, i) =>
        stepped({
          label: labels[i],
          stroke: colour(`series-${i}`),
          value: log.value,
          dash: misses(job.result) ? [3, 4] : [],
        }),
      );
      replaced?.abort();
      [drawn, replaced] = [String(labels), new AbortController()];
      const ended = AbortSignal.any([signal, replaced.signal]);
      chart = new Chart("Each job's objective against replications", { height: 360, series }, ended);
      picture.replaceChildren(chart.element);
    }
    const runs = overviews.map(({ iterations }) => trace(iterations));
    picture.parentNode.hidden = !runs.flat().length;
    const spent = [...new Set(runs.flat().map(({ replications }) => replications))].sort((a, b) => a - b);
    const scale = log.scaleFor(runs.flat().map(({ value }) => value));
    const lines = runs.map((run) => spent.map((at) => scale.place(valueAt(run, at))));
    chart.draw([spent, ...lines], scale, scale.span(lines.flat()));
  }

  poll(context, 2, async () => {
    const before = overviews;
    overviews = await Promise.all(ids.map((id, i) => latestOverview(id, before[i])));
    if (signal.aborted) return false;
    if (overviews.some((overview, i) => overview !== before[i])) {
      draw();
      const doubts = warnings(overviews);
      warning.hidden = !doubts.length;
      show(
        warning,
        doubts.map((text) => callout(text)),
      );
      show(list, html("h2", "Final estimates"), table("Final estimates", columns(overviews), overviews));
    }
    return overviews.some(({ next }) => next !== null) || SECONDS_ONCE_ENDED;
  });
}

function warnings(overviews) {
  const differ = (items) => new Set(items.map((item) => JSON.stringify(item))).size > 1;
  const results = overviews.map(({ job }) => job.result).filter(Boolean);
  const limits = results.map(({ requirements }) => requirements.map(({ verdict, ...limit }) => limit));
  return [
    differ(overviews.map(({ job, aim }) => [job.simulator, aim])) &&
      "These jobs differ in simulator or objective, so their values may not be comparable.",
    differ(limits) && "These jobs have different requirements, and a looser one allows a better value.",
    results.some(({ sound }) => sound === false) &&
      "A job's samples are unsound, so its figures do not hold. Its own page says why.",
    results.some(misses) &&
      "A job whose answer misses a requirement has a dotted line, and its estimate is struck out.",
  ].filter(Boolean);
}

const valueAt = (run, at) =>
  at > run.at(-1)?.replications ? undefined : run.findLast((step) => step.replications <= at)?.value;

function label({ job }, all) {
  const twin = all.filter((other) => other.job.name === job.name).length > 1;
  const remarks = [twin && job.id.slice(0, 6), caveatOf(job.result)].filter(Boolean);
  return remarks.length ? `${job.name} (${remarks.join(", ")})` : job.name;
}

function columns(overviews) {
  const settings = settingsCells(
    overviews.map(({ job }) => job.best).filter(Boolean),
    overviews[0].variables,
  );
  const estimate = (result) => html(misses(result) ? "s.note" : "b", intervalCell(result?.estimate));
  return [
    ["Job", ({ job }) => [jobLink(job), html("small", job.id.slice(0, 6))], "text"],
    ["Status", ({ job }) => statusBadge(job)],
    ["Method", ({ method }) => method],
    ["Replications", ({ job }) => count(job.replications), "number"],
    ["Estimate", ({ job }) => estimate(job.result), "number"],
    overviews.some(({ job }) => verdictsOf(job.result).length) && [
      "Requirements",
      ({ job: { result } }) => verdictCell(result?.requirements, verdictsOf(result)),
    ],
    ["Settings", ({ job }) => job.best && settings(job.best), "wide"],
  ].filter(Boolean);
}
