// The job's records: the budget, events and the method's own log.
import { html } from "../dom.js";
import { brief, count, moment, setting, valueIn, words } from "../format.js";
import { meter, note, table } from "../parts.js";

const MOST_LOG_COLUMNS = 14;

export function budget({ job, phases, next }) {
  if (!job.replications) return null;
  const rest = job.budget - job.replications;
  const rows = Object.entries(phases).map((phase) => [...phase, "good"]);
  if (rest > 0) rows.push([next === null ? "not spent" : "left", rest, "plain"]);
  const columns = [
    ["Phase", ([name]) => name],
    ["Share", ([, spent, tone]) => meter(spent / job.budget, tone)],
    ["Replications", ([, spent]) => count(spent), "number"],
  ];
  return [html("h2", "Where the budget went"), table("Budget", columns, rows)];
}

export function events({ job, events }) {
  const { result } = job;
  const all = [
    { at: job.created_at, message: `Submitted as job ${job.id}.` },
    ...events,
    ...(result ? [{ at: job.updated_at, message: `Ended. Stop reason: ${words(result.stop_reason)}.` }] : []),
  ];
  const columns = [
    ["When", ({ at }) => html("span.note", moment(at)), "tight"],
    ["What", ({ message }) => message, "text"],
  ];
  return [html("h2", "Events"), table("Events", columns, all.reverse())];
}

/** The search and the selection log different things, so each has its own table. */
export const logOf =
  (phase) =>
  ({ iterations, thinned, method }) => {
    const steps = iterations.filter((step) => step.phase === phase);
    if (!steps.length) return null;
    const keys = [...new Set(steps.flatMap(({ log }) => Object.keys(log)))].slice(0, MOST_LOG_COLUMNS);
    const columns = [
      ["iteration", ({ number }) => count(number)],
      ["spent", ({ replications }) => count(replications)],
      steps.some(({ value }) => value !== null) && [
        "estimate",
        ({ value }) => value !== null && brief(value, 5),
      ],
      ...keys.map((key) => [words(key), ({ log }) => entry(valueIn(log, key))]),
    ];
    const title = phase === "search" ? `The search's log (${method})` : "The selection's log";
    return [
      html("h2", title),
      table(title, columns.filter(Boolean), steps.reverse(), ({ number }) => number),
      thinned && note("Some iterations are left out. The iterations' file has every one."),
    ];
  };

function spelled(value) {
  if (value == null) return "";
  if (typeof value !== "object") return setting(value, 3);
  if (Array.isArray(value)) return value.map(spelled).join("; ");
  return Object.entries(value)
    .map(([key, part]) => `${key} ${spelled(part)}`)
    .join(", ");
}

/** A long entry is cut short, and shown whole on hover. */
function entry(value) {
  const text = spelled(value);
  return text.length > 40 ? html("span", { title: text }, text) : text;
}
