// The finalists with their intervals and counts, and why the winner won.
import { html } from "../dom.js";
import { count, objectiveTitle, percent, words } from "../format.js";
import { intervalBars, intervalCell } from "../intervals.js";
import { badge, note, table } from "../parts.js";
import { verdictCell, verdictsOf } from "../requirements.js";
import { settingsCells } from "../settings.js";

const TONES = { winner: "good", near_tie: "busy", in_contention: "warn", infeasible: "bad", failing: "bad" };
const toneOf = ({ status }) => TONES[status] ?? "plain";

export function finalists({ job: { result }, reasons, variables }) {
  if (!result?.selection?.ranking.length) return null;
  const { ranking, candidates } = result.selection;
  const bar = intervalBars(closest(ranking));
  const settings = settingsCells(
    ranking.map(({ x }) => x),
    variables,
  );
  const failed = ({ failure_rate: rate }) => rate > 0 && html("small", `${percent(rate)} failed`);
  // The winner's verdicts are the result's, in which the final estimate has had its say.
  const requirements = (one, rank) =>
    verdictCell(result.requirements, rank ? one.verdicts : verdictsOf(result));
  const columns = [
    ["Verdict", (one) => badge(words(one.status), toneOf(one))],
    ["Settings", (one) => settings(one.x), "wide"],
    [objectiveTitle(result), intervalCell, "number"],
    ["Interval", (one) => bar(one, toneOf(one))],
    result.requirements.length > 0 && ["Requirements", requirements],
    ["Replications", (one) => [count(one.replications), failed(one)], "number"],
  ];
  return [
    html("h2", "The finalists"),
    reasons.map((sentence) => html("p", sentence)),
    html("div.finalists", table("Finalists", columns.filter(Boolean), ranking)),
    note(
      candidates > ranking.length && `These are the first ${ranking.length} of ${count(candidates)}. `,
      "These means chose the winner, so its own is optimistic here. Quote the final estimate.",
    ),
  ];
}

/** The bars' scale spans these, since one far behind would squash them. */
function closest(ranking) {
  const close = ranking.filter(({ status }) => ["winner", "near_tie", "in_contention"].includes(status));
  return close.length > 1 ? close : ranking.slice(0, 3);
}
