// The list of jobs. The server searches and filters it, and the address holds the filters.
import { actions, askToDelete } from "../actions.js";
import { get, may, session } from "../api.js";
import { html, show } from "../dom.js";
import { ago, brief, ends, hasWidth, mean, written } from "../format.js";
import { button, empty, prose, select, table } from "../parts.js";
import { poll } from "../poll.js";
import { caveatOf } from "../requirements.js";
import { STATUSES, jobLink, labels, progress, statusBadge } from "../status.js";
import { MOST_COMPARED } from "./compare.js";

const PAGE = 50;
const FILTERS = ["search", "status", "project", "tag", "simulator"];
const SECONDS_BETWEEN_MENUS = 30;

export function jobsView(context) {
  document.title = "Jobs · Surefoot";
  const filters = Object.fromEntries(FILTERS.map((name) => [name, context.query.get(name) ?? ""]));
  const chosen = new Map();
  const cursors = []; // of the pages that lead to this one
  const [bar, list, pager] = [html("div.row.filters"), html("div"), html("div.row")];
  let known = { project: [], tag: [], simulator: [] };

  function filter(name, value) {
    filters[name] = value.trim();
    cursors.length = 0;
    chosen.clear(); // so that nothing out of sight is deleted
    const given = new URLSearchParams(Object.entries(filters).filter(([, value]) => value));
    history.replaceState(null, "", given.size ? `#/?${given}` : "#/");
    reload();
  }

  function menu(name, label, values) {
    const options = [["", `Any ${name}`], ...new Set([...values, filters[name]].filter(Boolean))];
    const onchange = ({ target }) => filter(name, target.value);
    return (
      options.length > 1 &&
      select({ "aria-label": label, "data-key": name, onchange }, options, filters[name])
    );
  }

  function drawBar() {
    const [jobs, title] = [[...chosen.values()], `Tick 2 to ${MOST_COMPARED} jobs to see them on one chart`];
    const compare = () => (location.hash = `#/compare?jobs=${[...chosen.keys()]}`);
    const disabled = jobs.length < 2 || jobs.length > MOST_COMPARED;
    show(
      bar,
      html("input", {
        type: "search",
        placeholder: "Search by name or id",
        "aria-label": "Search",
        maxlength: 200,
        value: filters.search,
        oninput: ({ target }) => filter("search", target.value),
      }),
      menu("status", "Status", STATUSES),
      menu("project", "Project", known.project.length > 1 ? known.project : []),
      menu("tag", "Tag", known.tag),
      menu("simulator", "Simulator", known.simulator),
      html(
        "div.row.ticked",
        jobs.length > 0 &&
          may("submit") &&
          button(`Delete ${jobs.length}`, () => askToDelete(jobs, () => (chosen.clear(), reload())), ".bad"),
        html(
          "button",
          { type: "button", disabled, title, onclick: compare },
          `Compare ${jobs.length || ""}`.trim(),
        ),
      ),
    );
  }

  function tick(job) {
    const onchange = ({ target }) => (
      target.checked ? chosen.set(job.id, job) : chosen.delete(job.id),
      drawBar()
    );
    return html("input", { type: "checkbox", "aria-label": `Compare ${job.name}`, onchange, value: job.id });
  }
  const about = (job) => [
    jobLink(job),
    html("small.clipped", `${job.simulator} · ${ago(job.created_at)}`),
    labels(job),
  ];
  const columns = [
    [html("span.unseen", "Tick"), tick],
    ["Job", about, "text"],
    ["Status", statusBadge],
    ["Replications", progress],
    ["Best so far", best, "text"],
    [
      html("span.unseen", "Actions"),
      (job) =>
        html(
          "div.row",
          actions(job, reload, () => (chosen.delete(job.id), reload())),
        ),
    ],
  ];

  drawBar();
  const create = may("submit") && html("a.button.primary", { href: "#/new" }, "New job");
  show(context.root, html("div.heading", html("h1", "Jobs"), create), bar, list, pager);
  const reload = poll(context, 1.5, async () => {
    const query = { ...filters, after: cursors.at(-1), limit: PAGE };
    const { items, next } = await get("jobs", query);
    if (!items.length && cursors.length) return (cursors.pop(), void reload()); // its last job was deleted
    const rows = () =>
      html(
        "section.card.jobs",
        table("Jobs", columns, items, (job) => job.id),
      );
    show(list, items.length ? rows() : nothing(FILTERS.some((name) => query[name])));
    for (const box of list.querySelectorAll("input")) box.checked = chosen.has(box.value);
    drawBar();
    show(
      pager,
      cursors.length > 0 && button("Newer", () => (cursors.pop(), reload()), ".again"),
      next && button("Older", () => (cursors.at(-1) !== next && cursors.push(next), reload()), ".again"),
    );
  });
  poll(context, SECONDS_BETWEEN_MENUS, async () => {
    const names = async (path, key) => (await get(path)).items.map((item) => item[key]);
    const asked = [
      session.me.project ? [] : names("projects", "name"),
      names("tags", "tag"),
      names("simulators", "name"),
    ];
    const [project, tag, simulator] = await Promise.all(asked);
    known = { project, tag, simulator };
    drawBar();
  });
}

function best(job) {
  const reason = job.error ?? (job.waiting_for && `Waiting for ${job.waiting_for}.`);
  if (reason) return html("small.clipped", prose(reason));
  const { estimate, front, table, effects, sound } = job.result ?? {};
  const doubt = sound === false && `, which ${caveatOf(job.result)}`;
  if (table) return html("small", "A table of scenarios", doubt);
  if (effects) return html("small.clipped", doubt ? ["A screening", doubt] : mattering(effects));
  if (!job.best) return html("small", "None yet");
  const value = estimate
    ? [html("b", mean(estimate)), hasWidth(estimate) && ` (${ends(estimate)})`]
    : job.value != null && brief(job.value);
  const caveat = caveatOf(job.result) ?? (!estimate && "unconfirmed");
  const where = front ? `the knee of a front of ${front.length}` : written(job.best, 4);
  return [value, caveat && html("span.note", ` ${caveat}`), html("small.clipped", where)];
}

function mattering(effects) {
  const names = effects.filter(({ matters }) => matters).map(({ variable }) => variable);
  return names.length ? `What matters: ${names.join(", ")}` : "No variable was shown to matter";
}

function nothing(filtered) {
  if (filtered) return empty("No job matches", "Try another name, the start of an id, or fewer filters.");
  return empty(
    "No jobs yet",
    "A job searches a simulation's settings within a budget of replications, and then says how sure it is of the answer.",
    may("submit") && html("a.button", { href: "#/new?from=problems" }, "Try a built-in problem"),
  );
}
