// Failed replications: how often, where and why; and the logs and files that were kept of replications.
import { bodyOf, get, jobPath, request } from "../api.js";
import { html, show } from "../dom.js";
import { download, fileAt } from "../downloads.js";
import { brief, count, plural, written } from "../format.js";
import { badge, button, note, table } from "../parts.js";
import { notify } from "../poll.js";

export function failures({ job, failures, failure_map: map }) {
  if (!failures.length) return null;
  const seen = failures.reduce((sum, group) => sum + group.count, 0);
  const columns = [
    ["Times", (group) => count(group.count), "number"],
    ["Message", (group) => html("pre", group.message), "wide"],
    ["First at", (group) => [written(group.x), html("small", `seed ${group.seed}`)], "wide"],
  ];
  return [
    html("h2", plural(job.failed_replications, "failed replication")),
    html("p", map.summary.join(" ")),
    table("Failures", columns, failures),
    seen < job.failed_replications &&
      note(`This accounts for ${count(seen)} of them. The samples' file has every one.`),
  ];
}

const PAGE = 20;
const MOST_SHOWN_CHARACTERS = 100_000;
const SECONDS_BETWEEN_LOOKS = 10;

export function keptPanel() {
  const element = html("section.card.tall.kept", { hidden: true });
  let [job, page, opened, limit, looked] = [null, { items: [] }, null, PAGE, -Infinity];

  async function load() {
    looked = performance.now();
    page = await get(jobPath(job.id, "kept"), { limit });
    draw();
  }

  async function open(replication, name) {
    const path = jobPath(job.id, "kept", replication, ...name.split("/").map(encodeURIComponent));
    opened = {
      title: `${name} of replication ${count(replication)}`,
      text: await bodyOf(await request(path), String),
    };
    draw();
  }

  const complain = ({ message }) => notify(message);
  const files = ({ replication, files }) =>
    files.map(({ name, size, kept }) =>
      kept
        ? button(
            [name, html("span.note", ` ${bytes(size)}`)],
            () => open(replication, name).catch(complain),
            ".link",
          )
        : html("span.note", `${name} (${size ? "too large to keep" : "empty"})`),
    );
  const zip = ({ replication }) =>
    download(job, "Download", `${replication}.zip`, fileAt(job, `kept/${replication}`), ".link");
  const columns = [
    [
      "Replication",
      ({ replication, failed }) => [count(replication), " ", failed && badge("failed", "bad")],
      "tight",
    ],
    ["Files", (item) => html("div.row", files(item)), "wide"],
    ["All of them", zip, "number"],
  ];

  function draw() {
    element.hidden = !page.items.length;
    const more = () => ((limit += 5 * PAGE), load().catch(complain));
    show(
      element,
      html("h2", "Kept logs and files"),
      table("Kept logs and files", columns, page.items, ({ replication }) => replication),
      page.items.length === limit && page.next && html("div.row", button("Show more", more)),
      opened && [
        html("h3", opened.title),
        opened.text.length > MOST_SHOWN_CHARACTERS &&
          note("This is its end. The download has all that was kept."),
        html("pre.file", { tabindex: 0 }, opened.text.slice(-MOST_SHOWN_CHARACTERS)),
      ],
    );
  }

  function update(overview) {
    job = overview.job;
    const due = overview.next === null || performance.now() - looked > 1000 * SECONDS_BETWEEN_LOOKS;
    if (due && job.replications) load().catch(() => {}); // the overview's own request tells of any trouble
  }
  return { element, update };
}

const bytes = (size) =>
  size < 1e3 ? `${size} B` : size < 1e6 ? `${brief(size / 1e3, 2)} kB` : `${brief(size / 1e6, 2)} MB`;
