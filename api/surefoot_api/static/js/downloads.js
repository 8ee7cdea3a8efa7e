// The files that can be had from a job. A link cannot carry the token, so each is fetched and then handed over.
import { get, jobPath, request } from "./api.js";
import { once } from "./clicks.js";
import { html } from "./dom.js";
import { button } from "./parts.js";
import { notify } from "./poll.js";

export function downloads({ job, iterations: steps }) {
  const { table, effects, front, fit } = job.result ?? {};
  const hasTable = table ?? effects ?? front ?? fit;
  return [
    hasTable && download(job, "Table (CSV)", "table.csv", fileAt(job, "table.csv")),
    download(job, "Samples (CSV)", "samples.csv", fileAt(job, "samples.csv")),
    steps.length > 0 && download(job, "Iterations (JSON)", "iterations.json", () => iterations(job)),
    download(job, "Download report", "report.html", fileAt(job, "report"), ".primary"),
  ];
}

export const fileAt = (job, route) => async () => (await request(jobPath(job.id, route))).blob();

/** A button that saves what `load` gives, under the job's name and then `name`. */
export function download(job, text, name, load, kind) {
  const stem = job.name.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "");
  const fetchAndSave = async () => save(await load(), `${stem.slice(0, 60) || "job"}-${name}`);
  return button(
    text,
    () => once(`${job.id}/${name}`, fetchAndSave).catch(({ message }) => notify(message)),
    kind,
  );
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
