// One job: the answer first, then the evidence. Each panel is `{ element, update(overview) }`.
import { actions, downloads } from "../actions.js";
import { get, jobPath } from "../api.js";
import { html, show } from "../dom.js";
import { moment } from "../format.js";
import { answer } from "../job/answer.js";
import { effectsPanel } from "../job/effects.js";
import { finalists } from "../job/finalists.js";
import { kindOf, kindPanel } from "../job/kind.js";
import { pathsPanel } from "../job/paths.js";
import { progressPanel } from "../job/progress.js";
import { budget, events, failures, logOf } from "../job/records.js";
import { searchPanel } from "../job/search.js";
import { note } from "../parts.js";
import { poll } from "../poll.js";
import { statusBadge } from "../status.js";

/** Past this, the server is asked to thin the whole history again. */
const MOST_ITERATIONS = 800;

/** A panel with no state of its own. It is hidden while `render` gives nothing. */
function panel(selector, render) {
  const element = html(selector);
  const update = (overview) => {
    const content = render(overview);
    element.hidden = !content;
    show(element, content);
  };
  return { element, update };
}

export function jobView(context) {
  const { root, signal, id } = context;
  const rows = [
    [panel("div.heading", (overview) => heading(overview, reload))],
    [panel("section.card", answer)],
    [kindPanel(signal)],
    [progressPanel(signal), searchPanel()],
    [panel("section.card.tall", failures)],
    [panel("section.card", finalists)],
    [effectsPanel()],
    [pathsPanel(signal)],
    [panel("section.card.tall.log", logOf("search"))],
    [panel("section.card.tall.log", logOf("selection"))],
    [panel("section.card.budget", budget), panel("section.card.tall", events)],
  ];
  const lines = rows.map((row) =>
    html(
      "div.pair",
      { hidden: true },
      row.map(({ element }) => element),
    ),
  );
  show(root, lines);

  let overview;
  const reload = poll(context, 1, async () => {
    overview = await load(id, overview);
    overview.kind = await kindOf(overview.job.result);
    if (signal.aborted) return false;
    document.title = `${overview.job.name} · Surefoot`;
    rows.forEach((row, index) => {
      lines[index].hidden = false;
      for (const { update } of row) update(overview);
      lines[index].hidden = row.every(({ element }) => element.hidden);
    });
    return overview.next !== null;
  });
}

async function load(id, known) {
  const after = known?.iterations.length < MOST_ITERATIONS ? known.next : null;
  const news = await get(jobPath(id, "overview"), { after });
  if (!after) return news;
  return {
    ...news,
    iterations: [...known.iterations, ...news.iterations],
    thinned: known.thinned || news.thinned,
  };
}

function heading({ job, objective, method }, reload) {
  const facts = [
    `${objective.goal} ${objective.output ?? "the output"}`,
    job.simulator,
    method,
    moment(job.created_at),
  ];
  return [
    html("div.title", html("div.row", html("h1", job.name), statusBadge(job)), note(facts.join(" · "))),
    html("div.row", html("div.row", actions(job, reload)), html("div.row", downloads(job))),
  ];
}
