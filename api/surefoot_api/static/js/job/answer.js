// The answer in plain words, or why there is none. The sentences are the server's, as in the report.
import { html } from "../dom.js";
import { brief, ends, mean, setting, valueIn } from "../format.js";
import { callout, prose, table, tile } from "../parts.js";
import { progress } from "../status.js";

const VERDICTS = { meets: ["Met", "good"], fails: ["Not met", "bad"], undecided: ["Undecided", "warn"] };

export function answer({ job, kind, headline, summary, next }) {
  const { result } = job;
  const trouble = job.error ? "bad" : job.waiting_for && "warn";
  const figures = result ? [kind?.tiles?.(result), result.estimate && tiles(result)].flat(2) : [];
  const text = html(
    "div.stack",
    figures.some(Boolean) && html("dl.tiles", figures),
    next !== null && html("div", progress(job)),
    summary.map((sentence, index) => (trouble && !index ? callout(sentence, trouble) : html("p", sentence))),
  );
  return [
    html("h2", headline),
    html("div.answer", text, job.best && html("div.stack.tall", settings(job), outputs(result))),
    result?.warnings.length > 0 &&
      html(
        "ul.callout.warn",
        { "aria-label": "Warnings" },
        result.warnings.map((one) => html("li", prose(one))),
      ),
  ];
}

function tiles({ objective, estimate, improvement: gain, selection, requirements }) {
  const zone = selection?.indifference_zone;
  return [
    tile(`Mean ${objective.output}`, mean(estimate), ends(estimate)),
    gain && tile("Gain over the start", mean(gain), ends(gain), gain.low > 0 ? "good" : "plain"),
    requirements.map(({ output, verdict, at_least, at_most }) => {
      const limit = at_least === null ? `at most ${setting(at_most)}` : `at least ${setting(at_least)}`;
      return tile(output, VERDICTS[verdict][0], limit, VERDICTS[verdict][1]);
    }),
    selection?.candidates > 1 &&
      (selection.guaranteed && zone !== null
        ? tile(
            "Guarantee",
            zone ? `Within ${brief(zone, 3)}` : "The best",
            `of ${zone ? "the best of " : ""}${selection.candidates} compared`,
          )
        : tile("Guarantee", "None", `${selection.candidates} were compared`, "warn")),
  ];
}

function settings({ best, result }) {
  const start = (name) => valueIn(result.start ?? {}, name);
  const columns = [
    ["Variable", (name) => name, "text"],
    ["Setting", (name) => html("b", setting(best[name])), "text"],
    result && [
      "At the start",
      (name) => html("span.note", start(name) === undefined ? "" : setting(start(name))),
    ],
  ];
  return table("Settings", columns.filter(Boolean), Object.keys(best));
}

function outputs(result) {
  const others = Object.entries(result?.outputs ?? {}).filter(([name]) => name !== result.objective.output);
  const columns = [
    ["Other output", ([name]) => name, "text"],
    ["Mean", ([, interval]) => mean(interval)],
    ["Interval", ([, interval]) => html("span.note", ends(interval))],
  ];
  return others.length > 0 && table("Other outputs", columns, others);
}
