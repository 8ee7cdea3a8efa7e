// What can be done to a job.
import { jobPath, may, post, request } from "./api.js";
import { once } from "./clicks.js";
import { html } from "./dom.js";
import { count, plural } from "./format.js";
import { button, field } from "./parts.js";
import { notify } from "./poll.js";
import { isActive } from "./status.js";

/** `changed` is called after each action, to load the job again; `deleted` in its place once the job is gone. */
export function actions(job, changed, deleted = changed) {
  if (!may("submit")) return [];
  const act = (verb, body) => post(jobPath(job.id, verb), JSON.stringify(body)).finally(changed);
  const [active, paused] = [isActive(job), job.status === "paused"];
  const stopped = paused || job.resumable;
  const toggle = () =>
    once(job.id, () => act(stopped ? "resume" : "pause")).catch(({ message }) => notify(message));
  return [
    (active || stopped) && button(stopped ? "Resume" : "Pause", toggle),
    (active || paused) && button("Cancel", () => askToCancel(job, act)),
    job.status !== "failed" && button("Extend", () => askToExtend(job, act)),
    html("a.button", { href: `#/new?clone=${job.id}` }, "Clone"),
    button("Delete", () => askToDelete([job], deleted), ".bad"),
  ];
}

function askToCancel(job, act) {
  const text = "It ends now with what it has so far, unconfirmed. You can extend it later to go on.";
  ask(`Cancel ${job.name}?`, html("p", text), html("button.primary", "Cancel the job"), () => act("cancel"));
}

/** How many more replications the result asks for, to settle its selection or to reach its precision. */
function advice({ result }) {
  const { guaranteed, more_replications: more } = result?.selection ?? {};
  const lacking = result?.table?.reduce((sum, row) => sum + (row.more_replications ?? 0), 0);
  return (guaranteed ? null : more) || lacking || null;
}

function askToExtend(job, act) {
  const advised = advice(job);
  const spent = job.result?.table ? job.replications : job.budget;
  const total = html("input", {
    type: "number",
    required: true,
    min: job.budget + 1,
    value: advised ? Math.max(spent + advised, job.budget + 1) : 2 * job.budget,
  });
  const text = `The budget is ${count(job.budget)}. The job keeps its samples, goes on, and gives its answer anew.`;
  const body = [
    html("p", text, advised && ` The result advises ${count(advised)} more.`),
    field("New total of replications", total),
  ];
  const extend = () => act("extend", { budget: total.valueAsNumber });
  ask(`Extend ${job.name}`, body, html("button.primary", "Extend the job"), extend);
  total.select();
}

export function askToDelete(jobs, deleted) {
  const [one, samples] = [jobs.length === 1, jobs.reduce((sum, job) => sum + job.replications, 0)];
  const body = [
    !one &&
      html(
        "ul",
        jobs.map(({ name }) => html("li", name)),
      ),
    html(
      "p",
      `${one ? "It goes" : "They go"} for good, with the results and ${plural(samples, "replication")}.`,
      jobs.some(isActive) && " What is still running is stopped.",
    ),
  ];
  async function remove() {
    for (const { id } of jobs) {
      await request(jobPath(id), { method: "DELETE" }).catch((refusal) => {
        if (refusal.status !== 404) throw refusal; // gone already, as after a reply that was lost
      });
    }
    deleted();
  }
  const confirm = html("button.primary.danger", one ? "Delete the job" : "Delete the jobs");
  const dialog = ask(`Delete ${one ? jobs[0].name : plural(jobs.length, "job")}?`, body, confirm, remove);
  dialog.querySelector("[type=button]").focus(); // so that a stray Enter destroys nothing
}

function ask(title, body, confirm, act) {
  const error = html("p.error", { role: "alert" });
  const onsubmit = (event) => {
    event.preventDefault();
    once(dialog, () => act().then(() => dialog.close())).catch(
      ({ message }) => (error.textContent = message),
    );
  };
  const buttons = html(
    "div.row",
    confirm,
    button("Back", () => dialog.close()),
  );
  const dialog = html(
    "dialog",
    { "aria-label": title },
    html("form.stack", { onsubmit }, html("h2", title), body, error, buttons),
  );
  dialog.onclose = () => dialog.remove();
  document.querySelector("main").appendChild(dialog).showModal();
  return dialog;
}
