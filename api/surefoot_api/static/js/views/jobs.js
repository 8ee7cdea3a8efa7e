// The list of jobs.
import { actions } from "../actions.js";
import { get } from "../api.js";
import { html, show } from "../dom.js";
import { ago, brief, ends, mean, written } from "../format.js";
import { button, empty, prose, select, table } from "../parts.js";
import { poll } from "../poll.js";
import { STATUSES, jobLink, progress, statusBadge } from "../status.js";
import { MOST_COMPARED } from "./compare.js";

const PAGE = 50;

export function jobsView(context) {
  document.title = "Jobs · Surefoot";
  const chosen = new Set();
  const cursors = []; // of the pages that lead to this one
  const filter = () => ((cursors.length = 0), reload());
  const search = html("input", {
    type: "search",
    placeholder: "Search by name or id",
    "aria-label": "Search",
    maxlength: 200,
    oninput: filter,
  });
  const status = select({ "aria-label": "Status", onchange: filter }, [["", "Any status"], ...STATUSES]);
  const compare = button("Compare", () => (location.hash = `#/compare?jobs=${[...chosen]}`));
  const [list, pager] = [html("div"), html("div.row")];

  function choose(id, wanted) {
    chosen[wanted ? "add" : "delete"](id);
    compare.disabled = chosen.size < 2 || chosen.size > MOST_COMPARED;
    compare.textContent = chosen.size ? `Compare ${chosen.size}` : "Compare";
    compare.title = `Tick 2 to ${MOST_COMPARED} jobs to see them on one chart`;
  }

  const tick = (job) =>
    html("input", {
      type: "checkbox",
      "aria-label": `Compare ${job.name}`,
      checked: chosen.has(job.id),
      onchange: ({ target }) => choose(job.id, target.checked),
    });
  const columns = () => [
    [html("span.unseen", "Compare"), tick],
    [
      "Job",
      (job) => [jobLink(job), html("small.clipped", `${job.simulator} · ${ago(job.created_at)}`)],
      "text",
    ],
    ["Status", statusBadge],
    ["Replications", progress],
    ["Best so far", best, "text"],
    [html("span.unseen", "Actions"), (job) => html("div.row", actions(job, reload))],
  ];

  choose(null, false);
  show(
    context.root,
    html("div.heading", html("h1", "Jobs"), html("a.button.primary", { href: "#/new" }, "New job")),
    html("div.row.filters", search, status, compare),
    list,
    pager,
  );
  const reload = poll(context, 1.5, async () => {
    const query = { search: search.value.trim(), status: status.value, after: cursors.at(-1), limit: PAGE };
    const { items, next } = await get("jobs", query);
    const rows = () =>
      html(
        "section.card.jobs",
        table("Jobs", columns(), items, (job) => job.id),
      );
    show(list, items.length ? rows() : nothing(query.search || query.status));
    show(
      pager,
      cursors.length > 0 && button("Newer", () => (cursors.pop(), reload())),
      next && button("Older", () => (cursors.at(-1) !== next && cursors.push(next), reload())),
    );
  });
}

function best(job) {
  const reason = job.error ?? (job.waiting_for && `Waiting for ${job.waiting_for}.`);
  if (reason) return html("small.clipped", prose(reason));
  if (!job.best) return html("small", job.result ? "" : "None yet");
  const estimate = job.result?.estimate;
  const value = estimate
    ? [html("b", mean(estimate)), ` (${ends(estimate)})`]
    : job.value != null && brief(job.value);
  const missed = job.result?.requirements.some(({ verdict }) => verdict === "fails");
  const caveat = missed ? " misses a requirement" : !estimate && " unconfirmed";
  return [value, html("span.note", caveat), html("small.clipped", written(job.best, 4))];
}

function nothing(filtered) {
  if (filtered) return empty("No job matches", "Try another name, the start of an id, or any status.");
  return empty(
    "No jobs yet",
    "A job searches a simulation's settings within a budget of replications, and then says how sure it is of the answer.",
    html("a.button", { href: "#/new?from=problems" }, "Try a built-in problem"),
  );
}
