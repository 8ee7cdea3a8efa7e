// What can be done to a job, and the files that can be had from it.
import { get, jobPath, post, request } from "./api.js";
import { html } from "./dom.js";
import { count } from "./format.js";
import { button, field } from "./parts.js";
import { notify } from "./poll.js";
import { isActive } from "./status.js";

/** `changed` is called after each action, to load the job again. */
export function actions(job, changed) {
  const act = (verb, body) => post(jobPath(job.id, verb), JSON.stringify(body)).finally(changed);
  const [active, paused] = [isActive(job), job.status === "paused"];
  const stopped = paused || job.resumable;
  const toggle = () => act(stopped ? "resume" : "pause").catch((error) => notify(error.message));
  return [
    (active || stopped) && button(stopped ? "Resume" : "Pause", toggle),
    (active || paused) && button("Cancel", () => askToCancel(job, act)),
    job.status !== "failed" && button("Extend", () => askToExtend(job, act)),
    html("a.button", { href: `#/new?clone=${job.id}` }, "Clone"),
  ];
}

function askToCancel(job, act) {
  const text = "It ends now with its best so far, unconfirmed. You can extend it later to go on.";
  ask(`Cancel ${job.name}?`, html("p", text), "Cancel the job", () => act("cancel"));
}

function askToExtend(job, act) {
  const total = html("input", { type: "number", required: true, min: job.budget + 1, value: 2 * job.budget });
  const text = `The budget is ${count(job.budget)}. The job keeps its samples, searches on, and selects and estimates anew.`;
  const body = [html("p", text), field("New total of replications", total)];
  ask(`Extend ${job.name}`, body, "Extend the job", () => act("extend", { budget: total.valueAsNumber }));
  total.select();
}

function ask(title, body, verb, act) {
  const error = html("p.error", { role: "alert" });
  const onsubmit = (event) => {
    event.preventDefault();
    act().then(
      () => dialog.close(),
      (refusal) => (error.textContent = refusal.message),
    );
  };
  const buttons = html(
    "div.row",
    html("button.primary", verb),
    button("Back", () => dialog.close()),
  );
  const dialog = html(
    "dialog",
    { "aria-label": title },
    html("form.stack", { onsubmit }, html("h2", title), body, error, buttons),
  );
  dialog.onclose = () => dialog.remove();
  document.querySelector("main").appendChild(dialog).showModal();
}

/** A link cannot carry the token, so each file is fetched and then handed to the browser. */
export function downloads(job) {
  const stem =
    job.name
      .replace(/[^\p{L}\p{N}]+/gu, "-")
      .replace(/^-|-$/g, "")
      .slice(0, 60) || "job";
  const file = (route) => async () => (await request(jobPath(job.id, route))).blob();
  const saving = (load, name) => () =>
    load().then(
      (blob) => save(blob, `${stem}-${name}`),
      (error) => notify(error.message),
    );
  return [
    button("CSV", saving(file("samples.csv"), "samples.csv")),
    button(
      "JSON",
      saving(() => iterations(job), "iterations.json"),
    ),
    button("Download report", saving(file("report"), "report.html"), ".primary"),
  ];
}

async function iterations(job) {
  const pages = [];
  for (let after = "0"; after;) {
    const page = await get(jobPath(job.id, "iterations"), { after });
    if (page.items.length)
      pages.push(pages.length ? ",\n" : "", page.items.map((item) => JSON.stringify(item)).join(",\n"));
    after = page.items.length && page.next;
  }
  return new Blob(["[\n", ...pages, "\n]\n"], { type: "application/json" });
}

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
