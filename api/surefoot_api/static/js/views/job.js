// One job: the answer first, then the evidence. Each panel is `{ element, update(overview) }`.
import { actions } from "../actions.js";
import { html, show } from "../dom.js";
import { downloads } from "../downloads.js";
import { moment } from "../format.js";
import { answer } from "../job/answer.js";
import { axesOf } from "../job/axes.js";
import { effectsPanel } from "../job/effects.js";
import { failures, keptPanel } from "../job/failures.js";
import { finalists } from "../job/finalists.js";
import { kindOf, kindPanel } from "../job/kind.js";
import { pathsPanel } from "../job/paths.js";
import { progressPanel } from "../job/progress.js";
import { budget, events, logOf } from "../job/records.js";
import { searchPanel } from "../job/search.js";
import { SECONDS_ONCE_ENDED, latestOverview } from "../overview.js";
import { note } from "../parts.js";
import { poll } from "../poll.js";
import { labels, statusBadge } from "../status.js";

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
    [progressPanel(signal), searchPanel(signal)],
    [panel("section.card.tall", failures)],
    [keptPanel()],
    [panel("section.card", finalists)],
    [effectsPanel()],
    [pathsPanel(signal)],
    [panel("section.card.tall.log", logOf("search"))],
    [panel("section.card.tall.log", logOf("selection"))],
    [panel("section.card.budget", budget), panel("section.card.tall", events)],
  ];
  const panels = rows.flat();
  for (const { element } of panels) element.hidden = true;
  show(
    root,
    rows.map((row) =>
      html(
        "div.pair",
        row.map(({ element }) => element),
      ),
    ),
  );

  let shown;
  const reload = poll(context, 1, async () => {
    const overview = await latestOverview(id, shown);
    if (overview !== shown) {
      Object.assign(overview, { axes: axesOf(overview.variables), kind: await kindOf(overview.job.result) });
      if (signal.aborted) return false;
      document.title = `${overview.job.name} · Surefoot`;
      for (const { update } of panels) update(overview);
      shown = overview;
    }
    return overview.next !== null || SECONDS_ONCE_ENDED;
  });
}

function heading(overview, reload) {
  const { job, aim, method } = overview;
  const facts = [aim, job.simulator, method, moment(job.created_at)];
  const deleted = () => location.replace("#/");
  return [
    html(
      "div.title",
      html("div.row", html("h1", job.name), html("span", { role: "status" }, statusBadge(job))),
      note(facts.join(" · ")),
      labels(job),
    ),
    html("div.row", html("div.row", actions(job, reload, deleted)), html("div.row", downloads(overview))),
  ];
}
