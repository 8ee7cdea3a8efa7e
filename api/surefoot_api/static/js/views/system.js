// Workers, backlog, simulators, the jobs that are held up, quotas, and who did what.
import { get, may } from "../api.js";
import { html, show } from "../dom.js";
import { ago, brief, count, moment, plural } from "../format.js";
import { badge, card, note, prose, table, tile } from "../parts.js";
import { poll } from "../poll.js";
import { jobLink } from "../status.js";

const TONES = { ready: "good", busy: "busy", unserved: "warn", failing: "bad" };
const AUDITED = 15;
const total = (items, key) => items.reduce((sum, item) => sum + item[key], 0);

export function systemView(context) {
  document.title = "System · Surefoot";
  poll(context, 2, async () => {
    const asked = [
      get("workers"),
      get("simulators"),
      get("jobs", { status: "running" }),
      get("jobs", { status: "queued" }),
      get("projects"),
      may("admin") ? get("audit", { limit: AUDITED }) : { items: [] },
    ];
    const [workers, simulators, running, queued, projects, audit] = (await Promise.all(asked)).map(
      ({ items }) => items,
    );
    const waiting = [...running.filter((job) => job.waiting_for), ...queued];
    const healths = simulators.map(({ health }) => health);
    show(
      context.root,
      html("h1", "System"),
      html(
        "dl.tiles",
        tile("Workers", count(workers.length), plural(total(workers, "slots"), "slot")),
        tile("Active jobs", count(total(healths, "active_jobs")), `${count(waiting.length)} waiting`),
        tile("Running", count(total(healths, "running_tasks")), "tasks"),
        tile("Backlog", count(total(healths, "waiting_tasks")), "tasks"),
      ),
      waiting.length > 0 &&
        card(
          "Waiting jobs",
          table("Waiting jobs", WAITING, waiting, ({ id }) => id),
        ),
      card(
        "Simulators",
        simulators.length ? table("Simulators", SIMULATORS, simulators) : note(NO_SIMULATOR),
      ),
      card("Workers", workers.length ? table("Workers", WORKERS, workers) : note(prose(NO_WORKER))),
      (projects.length > 1 || projects.some(({ slots, replications }) => (slots ?? replications) !== null)) &&
        card("Projects", table("Projects", PROJECTS, projects)),
      audit.length > 0 && card("The latest actions", table("The latest actions", AUDIT, audit)),
    );
  });
}

const NO_SIMULATOR =
  "None is registered. List yours in the file that SUREFOOT_SIMULATORS names; built-in problems need no entry.";
const NO_WORKER =
  "No worker is alive. Start one with `surefoot worker`, or give `surefoot serve` some `--workers`.";

const WAITING = [
  ["Job", jobLink, "text"],
  ["Waiting for", (job) => prose(job.waiting_for ?? "a worker to be free"), "wide"],
];

const WORKERS = [
  ["Worker", ({ id }) => html("code", id), "text"],
  ["Slots", ({ slots }) => count(slots)],
  ["Registered simulators", ({ simulators }) => simulators.join(", ") || "none", "wide"],
];

const quota = (key) => (project) =>
  `${count(project.used[key])}${project[key] === null ? "" : ` of ${count(project[key])}`}`;

const PROJECTS = [
  [
    "Project",
    ({ name }) => html("a", { href: `#/?${new URLSearchParams({ project: name })}` }, name),
    "text",
  ],
  ["Slots in use", quota("slots"), "number"],
  ["Replications spent", quota("replications"), "number"],
  ["Reserved by unfinished jobs", ({ used }) => count(used.reserved), "number"],
];

const AUDIT = [
  ["When", ({ time }) => html("span.note", moment(time)), "tight"],
  ["Token", ({ token }) => token],
  ["Project", ({ project }) => project],
  ["Action", ({ action }) => action],
  ["Subject", ({ subject }) => subject, "text"],
];

const pace = (seconds) =>
  seconds !== null && (seconds < 1 ? `${brief(1000 * seconds, 2)} ms` : `${brief(seconds, 2)} s`);
const number = (title, key) => [title, ({ health }) => count(health[key]), "number"];

function about({ name, kind, version, project, health }) {
  const facts = [
    kind,
    project && `project ${project}`,
    version && `version ${version}`,
    health.last_seen_at && `heard from ${ago(health.last_seen_at)}`,
  ];
  return [name, html("small", facts.filter(Boolean).join(" · "))];
}

/** A worker is there to call it, but only a job can show that it answers. */
const isUntried = ({ kind, health }) =>
  ["url", "request"].includes(kind) && health.status === "ready" && !health.last_seen_at;

function condition({ kind, health }) {
  if (isUntried({ kind, health })) {
    return [badge("untried", "plain"), html("small", "It has never answered. Its first job will call it.")];
  }
  const failing = health.failed_replications > health.replications / 2;
  const badges = html(
    "div.row",
    badge(health.status, TONES[health.status]),
    failing && badge("most runs fail", "bad"),
  );
  return [badges, html("small", prose(health.problem ?? ""))];
}

const SIMULATORS = [
  ["Simulator", about, "text"],
  ["Health", condition, "wide"],
  number("Jobs", "active_jobs"),
  number("Running", "running_tasks"),
  number("Backlog", "waiting_tasks"),
  number("Replications", "replications"),
  number("Failed", "failed_replications"),
  ["Each takes", ({ health }) => pace(health.seconds_per_replication), "number"],
];
