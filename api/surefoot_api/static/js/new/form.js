// A job from a form. The page is drawn anew from the draft at every change, and `show` keeps what is in use.
import { Refusal, definitionOf, get, session } from "../api.js";
import { html, show } from "../dom.js";
import { button, note, prose } from "../parts.js";
import { notify } from "../poll.js";
import { blankDraft, jobOf, sectionsOf } from "./draft.js";
import { fold, line, typed } from "./entries.js";
import { TASKS } from "./layout.js";
import { constants } from "./question.js";
import { projectOf, simulatorOf } from "./simulation.js";
import { blameEach, submit } from "./submit.js";
import { TableReader } from "./tables.js";
import { variables } from "./variables.js";

/** `kept.form` is the draft. `offers` are the server's simulators, problems, methods and projects. */
export function jobForm(kept, offers, editAsText) {
  const onsubmit = (event) => (event.preventDefault(), send());
  const element = html("form.card.new", { onsubmit, novalidate: true });
  const lastJobs = new Map();
  let faults = [];

  const form = {
    offers,
    tables: new TableReader(() => namesIn(kept.form), draw),
    /** Something was typed into the entry at `path`, so its fault may be mended. */
    changed(path) {
      const within = (a, b) => `${a}.`.startsWith(`${b}.`);
      faults = faults.filter(({ field }) => field && !within(field, path) && !within(path, field));
      kept.sent = false;
      draw();
    },
    /** Rows came or went. `focus` is a selector for what to go on with. */
    rearranged(focus) {
      faults = [];
      draw();
      element.querySelector(focus)?.focus();
    },
  };

  function replace(draft) {
    kept.form = draft;
    element.replaceChildren();
    form.rearranged("input:checked");
  }

  function refused(found) {
    faults = found;
    draw();
    element.querySelector("[aria-invalid]")?.focus();
  }

  function send() {
    const body = async () => JSON.stringify(await jobOf(kept.form, form));
    submit({ body, project: project(), sent: () => (kept.sent = true), refused });
  }

  const project = () => (session.me.project ? undefined : projectOf(kept.form, offers));
  const toText = () =>
    jobOf(kept.form, form).then(editAsText, (error) =>
      error instanceof Refusal ? refused(error.errors) : reportError(error),
    );

  /** Only a simulator's earlier jobs tell what it takes and gives. */
  function lastJob() {
    const simulator = simulatorOf(kept.form, offers);
    if (typeof simulator !== "string") return null;
    if (!lastJobs.has(simulator)) {
      lastJobs.set(simulator, null);
      const remember = ({ items }) => (lastJobs.set(simulator, items[0]), draw());
      get("jobs", { simulator, status: "succeeded", limit: 1 }).then(remember, () => {});
    }
    return lastJobs.get(simulator);
  }

  async function borrowVariables({ id, name }) {
    const job = await definitionOf(id);
    if (!job.variables) return notify(`${name} has scenarios, and no variables.`);
    const borrowed = [variables, constants].filter((part) => !part.filled(kept.form));
    replace(Object.assign(kept.form, ...borrowed.map((part) => part.read(job))));
  }

  function section({ title, text, folded, declares, parts }) {
    const [draft, last] = [kept.form, lastJob()];
    const borrow = () => borrowVariables(last).catch(({ message }) => notify(message));
    const body = [
      text && note(prose(text)),
      line(
        "parts",
        parts.map((part) => part.view(draft, form)),
      ),
      declares &&
        last &&
        !variables.filled(draft) &&
        html("div.row", button(`Use the variables of the last job, ${last.name}`, borrow, ".link")),
    ];
    if (!folded) return html("fieldset", { "data-key": `${title} section` }, html("legend", title), body);
    return fold(
      title,
      parts.reduce((sum, part) => sum + part.filled(draft), 0),
      body,
    );
  }

  function draw() {
    const draft = kept.form;
    const buttons = [
      html("button.primary", "Start the job"),
      button("Edit as YAML", toText),
      button("Clear the form", () => replace(blankDraft()), ".quiet"),
    ];
    const footer = html("div.stack.footer", { "data-key": "footer" }, html("div.row", buttons));
    const page = html(
      "div",
      taskPicker(draft, () => form.rearranged("input:checked")),
      sectionsOf(draft, form).map(section),
      footer,
      suggestions("known-variables", namesOf(draft.variables)),
      suggestions("known-outputs", [...outputsOf(lastJob()?.result), ...namesOf(draft.measures)]),
    );
    blameEach(faults, page, footer);
    show(element, [...page.childNodes]);
  }

  draw();
  return { element, project };
}

function taskPicker(draft, changed) {
  const choice = ([task, { title, text }]) => {
    const onchange = () => ((draft.task = task), changed());
    const radio = html("input", { type: "radio", name: "task", checked: task === draft.task, onchange });
    return html("label", radio, html("span", html("b", title), html("small", text)));
  };
  const choices = html("div.tasks", Object.entries(TASKS).map(choice));
  return html("fieldset", { "data-key": "task" }, html("legend", "What to do"), choices);
}

const namesOf = (rows = [], key = "name") => rows.map((row) => typed(row, key)).filter(Boolean);
const outputsOf = (result) => Object.keys(result?.table?.[0]?.outputs ?? result?.outputs ?? {});

const suggestions = (id, names) =>
  html(
    "datalist",
    { id, "data-key": id },
    [...new Set(names)].map((value) => html("option", { value })),
  );

/** What helps the server to read a table, so far as it has been filled in. */
function namesIn(draft) {
  const objectives = namesOf(draft.task === "front" ? draft.objectives : [draft], "output");
  const names = { objectives, outputs: namesOf(draft.require, "output") };
  try {
    return { ...names, ...variables.write(draft) };
  } catch {
    return names;
  }
}
