// The answer in plain words, or why there is none. The sentences are the server's, as in the report.
import { html } from "../dom.js";
import { brief, count, ends, hasWidth, mean, objectiveTitle, setting, valueIn } from "../format.js";
import { callout, prose, table, tile } from "../parts.js";
import { requirementTiles } from "../requirements.js";
import { valueAs } from "../settings.js";
import { progress } from "../status.js";

const UNSOUND = "No claim or interval on this page holds, since the samples are unsound. The warnings say why.";

export function answer({ job, kind, headline, summary, next }) {
  const { result } = job;
  const trouble = job.error ? "bad" : job.waiting_for && "warn";
  const [objective, ...claims] = result?.estimate ? tiles(result) : [];
  const figures = [objective, kind?.tiles?.(result), claims].flat(3);
  const text = html(
    "div.stack",
    next !== null && html("div", progress(job)),
    summary.map((sentence, index) =>
      trouble && !index ? callout(sentence, trouble) : html("p", prose(sentence)),
    ),
  );
  return [
    html("h2", headline),
    result?.sound === false && html("p.callout.bad.unsound", UNSOUND),
    figures.some(Boolean) && html("dl.tiles", figures),
    html("div.answer", text, job.best && html("div.stack.tall", settings(job), outputs(result))),
    result?.warnings.length > 0 &&
      html(
        "ul.callout.warn",
        { "aria-label": "Warnings" },
        result.warnings.map((one) => html("li", prose(one))),
      ),
  ];
}

function tiles(result) {
  const { estimate, improvement: gain, selection, headroom, contender } = result;
  const zone = selection?.indifference_zone;
  const startMisses = result.requirements.some(({ at_start }) => at_start === "fails");
  const inWhat = result.front ? `in ${result.objective.output} ` : "";
  const gainTitle = `Gain ${inWhat}over the start${startMisses ? ", which misses a limit" : ""}`;
  const interval = (title, one, tone) => tile(title, mean(one), hasWidth(one) && ends(one), tone);
  return [
    interval(objectiveTitle(result), estimate),
    gain && interval(gainTitle, gain, gain.low > 0 ? "good" : "plain"),
    requirementTiles(result),
    headroom &&
      tile(
        "Left to gain nearby",
        headroom.at_most ? `About ${brief(headroom.likely, 2)}` : "Nothing",
        headroom.at_most ? `at most ${brief(headroom.at_most, 2)}` : "by the search's model",
        "plain",
      ),
    contender &&
      tile("A neighbour may gain", brief(contender.gain, 3), "if it meets the requirements", "busy"),
    selection?.candidates > 1 &&
      (selection.guaranteed && zone !== null
        ? tile(
            "Guarantee",
            zone ? `Within ${brief(zone, 3)}` : "The best",
            `of ${zone ? "the best of " : ""}${count(selection.candidates)} compared`,
          )
        : tile("Guarantee", "None", `${count(selection.candidates)} were compared`, "warn")),
  ];
}

function settings({ best, result }) {
  const start = (name) => valueIn(result.start ?? {}, name);
  const neighbour = (name) => {
    const value = valueIn(result.contender.x, name);
    return valueAs(setting(value) === setting(best[name]) ? "span.note" : "b", value);
  };
  const columns = [
    ["Variable", (name) => name, "text"],
    ["Setting", (name) => valueAs("b", best[name]), "text"],
    result && ["At the start", (name) => valueAs("span.note", start(name)), "text"],
    result?.contender && ["The neighbour", neighbour, "text"],
  ];
  return table("Settings", columns.filter(Boolean), Object.keys(best));
}

function outputs(result) {
  const others = Object.entries(result?.outputs ?? {}).filter(([name]) => name !== result.objective.output);
  const columns = [
    ["Other output", ([name]) => name, "text"],
    ["Estimate", ([, interval]) => mean(interval)],
    ["Interval", ([, interval]) => hasWidth(interval) && html("span.note", ends(interval))],
  ];
  return others.length > 0 && table("Other outputs", columns, others);
}
