// A screening: each variable's share in the variance of the objective's mean, and the job to run next.
import { bodyOf, definitionOf, jobPath, may, request } from "../api.js";
import { html } from "../dom.js";
import { intervalBars } from "../intervals.js";
import { parseExactly } from "../json.js";
import { openForm } from "../new/drafts.js";
import { badge, button, card, note, table, tile } from "../parts.js";
import { notify } from "../poll.js";

const MOST_TILES = 4;

function share(number) {
  if (number > 0 && number < 0.001) return "<0.1%";
  return `${(100 * number).toFixed(number > 0 && number < 0.1 ? 1 : 0)}%`;
}

function range({ low, high }) {
  const finer = share(low) === share(high) && high >= 0.1;
  const [from, to] = [low, high].map(finer ? (end) => `${(100 * end).toFixed(1)}%` : share);
  return from !== to && `${from} to ${to}`;
}

export const tiles = ({ effects }) =>
  effects
    .filter((effect) => effect.matters)
    .slice(0, MOST_TILES)
    .map((effect) => tile(effect.variable, share(effect.share), range(effect)));

const isUnknown = ({ low, high }) => low <= 0 && high >= 1;

const reading = ({ matters, low, also_moves }) => [
  matters ? badge("matters", "good") : html("span.note", low > 0 ? "slight" : "no effect shown"),
  also_moves.length > 0 && html("small", `moves ${also_moves.join(", ")}`),
];

/** The job is read anew, with its numbers as they were written: a choice of 1.0 must not become 1. */
async function openNext({ id, project }) {
  const [{ simulator }, response] = await Promise.all([definitionOf(id), request(jobPath(id))]);
  openForm({ simulator, ...(await bodyOf(response, parseExactly)).result.next_job }, project);
}

export default function ({ job }) {
  const { effects, objective, next_job } = job.result;
  if (effects.every(isUnknown)) return [];
  const goOn = () => openNext(job).catch(({ message }) => notify(message));
  const bar = intervalBars([], { range: [-0.02, 1.02], mark: 0 });
  const columns = [
    ["Variable", (effect) => effect.variable, "text"],
    ["Share", (effect) => [share(effect.share), html("small", range(effect))], "number"],
    ["0 to 100%", (effect) => bar({ ...effect, mean: effect.share }, effect.matters ? "good" : "plain")],
    ["Reading", reading],
  ];
  return card(
    `Each variable's share in ${objective.output ?? "the output"}`,
    next_job && may("submit") && html("div.row", button("Search what matters", goOn, ".primary")),
    table("Shares", columns, effects),
    note(
      "A share is the variable's total Sobol index, with the noise taken out. It depends on the ranges: a " +
        "variable with a small share across them may still be worth tuning near the best settings.",
    ),
  );
}
