// A new job: from a form, from pasted text, or from a built-in problem.
import { definitionOf, get, jobPath, may } from "../api.js";
import { html, show } from "../dom.js";
import { blankDraft, draftOf } from "../new/draft.js";
import { keptAs } from "../new/drafts.js";
import { jobForm } from "../new/form.js";
import { problemList } from "../new/problems.js";
import { asYaml, jobText } from "../new/text.js";
import { button, empty } from "../parts.js";
import { poll } from "../poll.js";

const TITLES = { form: "Form", text: "YAML or JSON", problems: "Built-in problem" };
const OFFERS = ["simulators", "problems", "methods", "projects"];

export function newView(context) {
  document.title = "New job · Surefoot";
  const { root, query, signal } = context;
  if (!may("submit"))
    return show(root, empty("This token cannot start jobs", "Log in with one that has the role submit."));
  const original = query.get("clone");
  const kept = keptAs(original ?? query.get("draft") ?? "new");

  poll(context, 2, async () => {
    const offered = async (name) => [name, (await get(name)).items];
    const offers = Object.fromEntries(await Promise.all(OFFERS.map(offered)));
    if (!kept.form) await begin(kept, original, offers);
    if (signal.aborted) return false;
    const form = jobForm(kept, offers, (job) => (text.set(asYaml(job)), open("text")));
    const text = jobText(kept, form.project);
    const ways = {
      form: form.element,
      text: text.element,
      problems: problemList(offers.problems, form.project),
    };
    const tabs = Object.entries(TITLES).map(([way, title]) => [way, button(title, () => open(way))]);

    function open(chosen) {
      history.replaceState({ ...history.state, way: chosen }, "");
      for (const [way, tab] of tabs) {
        tab.ariaPressed = way === chosen;
        ways[way].hidden = way !== chosen;
      }
    }

    open([history.state?.way, query.get("from"), kept.way, "form"].find((way) => Object.hasOwn(ways, way)));
    show(
      root,
      html("h1", original ? "Clone a job" : "New job"),
      html(
        "div.tabs",
        tabs.map(([, tab]) => tab),
      ),
      Object.values(ways),
    );
    return false;
  });
}

/** From nothing, from the job to clone, or from the one that another page handed over. */
async function begin(kept, original, offers) {
  const [job, { project }] = original
    ? await Promise.all([definitionOf(original), get(jobPath(original))])
    : [kept.job, kept];
  const draft = job && draftOf(job, { offers }, project);
  Object.assign(kept, { form: draft ?? { ...blankDraft(), project }, job: undefined });
  if (job) Object.assign(kept, { yaml: asYaml(job), way: draft ? "form" : "text" });
}
