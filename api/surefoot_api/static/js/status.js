// Where a job stands.
import { session } from "./api.js";
import { html } from "./dom.js";
import { count, duration } from "./format.js";
import { badge, meter } from "./parts.js";

const TONES = {
  queued: "plain",
  running: "busy",
  paused: "warn",
  succeeded: "good",
  failed: "bad",
  cancelled: "plain",
};
export const STATUSES = Object.keys(TONES);
export const isActive = (job) => job.status === "queued" || job.status === "running";
export const jobLink = (job) => html("a", { href: `#/jobs/${job.id}` }, job.name);
export const statusBadge = (job) =>
  job.waiting_for ? badge("waiting", "warn") : badge(job.status, TONES[job.status]);

/** The job's project, for a token that sees several, and its tags. Each leads to the list of its like. */
export function labels({ project, tags, priority }) {
  const label = (filter, value, text) =>
    html("a.badge.plain", { href: `#/?${new URLSearchParams({ [filter]: value })}` }, text);
  const all = [
    !session.me.project && project !== "default" && label("project", project, `project ${project}`),
    ...tags.map((tag) => label("tag", tag, tag)),
    priority !== 1 && badge(`priority ${priority}`, "plain"),
  ];
  return all.some(Boolean) && html("div.labels", all);
}

const firstSeen = new Map();

/** The server can only forecast. Once this page has watched a job for a while, it knows the real rate. */
function secondsLeft(job) {
  if (job.status !== "running" || job.waiting_for) return void firstSeen.delete(job.id);
  if (!firstSeen.has(job.id)) firstSeen.set(job.id, job);
  const first = firstSeen.get(job.id);
  const seconds = (Date.parse(job.updated_at) - Date.parse(first.updated_at)) / 1000;
  const done = job.replications - first.replications;
  return seconds >= 5 && done >= 20 && job.phase !== "estimate"
    ? ((job.budget - job.replications) * seconds) / done
    : job.seconds_left;
}

export function progress(job) {
  const left = secondsLeft(job);
  return [
    meter(job.replications / job.budget, TONES[job.status]),
    html(
      "small",
      `${count(job.replications)} of ${count(job.budget)}`,
      left ? ` · ${duration(left)} left` : "",
    ),
  ];
}
