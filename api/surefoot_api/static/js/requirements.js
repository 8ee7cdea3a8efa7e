// Requirements and their verdicts, in the same words wherever they stand.
import { html } from "./dom.js";
import { count, setting } from "./format.js";
import { badge, tile } from "./parts.js";

const VERDICTS = { meets: ["Met", "good"], fails: ["Not met", "bad"], undecided: ["Undecided", "warn"] };

/** More than these, as a roster has, are counted and not listed. */
const MOST_LISTED = 3;

const worst = (verdicts) => ["fails", "undecided", "meets"].find((one) => verdicts.includes(one));
export const verdictsOf = (result) => result?.requirements.map(({ verdict }) => verdict) ?? [];
export const misses = (result) => verdictsOf(result).includes("fails");

export function limitOf({ at_least, at_most, tolerance }) {
  const limit = at_least === null ? `at most ${setting(at_most)}` : `at least ${setting(at_least)}`;
  return tolerance ? `${limit} (tolerance ${setting(tolerance)})` : limit;
}

function tally(verdicts) {
  const parts = Object.entries(VERDICTS).map(([verdict, [text]]) => {
    const many = verdicts.filter((one) => one === verdict).length;
    return many > 0 && `${count(many)} ${text.toLowerCase()}`;
  });
  return parts.filter(Boolean).join(", ");
}

export function requirementTiles(result) {
  const [{ requirements }, verdicts] = [result, verdictsOf(result)];
  const verdictTile = (title, verdict, detail) =>
    tile(title, VERDICTS[verdict][0], detail, VERDICTS[verdict][1]);
  if (requirements.length > MOST_LISTED) return verdictTile("Requirements", worst(verdicts), tally(verdicts));
  return requirements.map((one) => verdictTile(one.output, one.verdict, limitOf(one)));
}

/** One verdict on all of a point's requirements, over those that it is not shown to meet. */
export function verdictCell(requirements, verdicts) {
  if (!verdicts.length) return null;
  const verdict = worst(verdicts);
  const named = verdict === "meets" ? [] : requirements.filter((_, index) => verdicts[index] === verdict);
  const detail = named.length > MOST_LISTED ? tally(verdicts) : named.map(({ output }) => output).join(", ");
  return [badge(...VERDICTS[verdict]), html("small", detail)];
}

/** What to say beside a job's figure, if it cannot be trusted or is not shown to do what was asked. */
export function caveatOf(result) {
  if (result?.sound === false) return "rests on unsound samples";
  if (result?.fit?.reaches_targets === false) return "does not reach its targets";
  return { fails: "misses a requirement", undecided: "may miss a requirement" }[worst(verdictsOf(result))];
}
