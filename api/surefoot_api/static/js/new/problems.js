// The built-in problems, each a click away from running.
import { html, show } from "../dom.js";
import { count, plural } from "../format.js";
import { empty, note } from "../parts.js";
import { notify } from "../poll.js";
import { submit } from "./submit.js";

/** `[title, problems]` for each of the server's groups. The first is the one to start from. */
export const byGroup = (problems) => [...Map.groupBy(problems, ({ group }) => group)];

export function problemList(problems, project) {
  const list = html("div.stack");
  function draw(text) {
    const wanted = text.trim().toLowerCase();
    const fits = (one) => `${one.name} ${one.description} ${one.source}`.toLowerCase().includes(wanted);
    const group = ([title, members], index) =>
      html(
        "details.group",
        { open: index === 0 || wanted !== "" },
        html("summary", html("h2", title), html("span.note", plural(members.length, "problem"))),
        html(
          "div.problems",
          members.map((one) => offer(one, project)),
        ),
      );
    const groups = byGroup(problems.filter(fits)).map(group);
    list.replaceChildren();
    show(
      list,
      groups.length ? groups : empty("No problem matches", "Try a word such as valley or constraint."),
    );
  }
  const search = html("input", {
    type: "search",
    placeholder: "Search the problems",
    "aria-label": "Search the problems",
    oninput: () => draw(search.value),
  });
  draw("");
  const about = note("Test functions with added noise and a known optimum. They need no simulator of yours.");
  return html("div.stack", html("div.row.filters", search, about), list);
}

function offer({ name, description, source, variables, constraints }, project) {
  const size = Object.keys(variables).length;
  const budget = 1000 * Math.min(size, 20);
  const body = () => JSON.stringify({ simulator: { problem: name }, budget });
  const start = () => submit({ body, project: project(), refused: ([fault]) => notify(fault.message) });
  const facts = [
    plural(size, "variable"),
    constraints.length && plural(constraints.length, "constraint"),
    `${count(budget)} replications`,
  ];
  return html(
    "article.card",
    { title: source },
    html(
      "div.heading",
      html("h3", name),
      html("button", { type: "button", "aria-label": `Run ${name}`, onclick: start }, "Run"),
    ),
    html("p", description),
    note(facts.filter(Boolean).join(" · ")),
  );
}
