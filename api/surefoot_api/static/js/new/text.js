// A job as YAML or JSON.
import { html } from "../dom.js";
import { isNested } from "../json.js";
import { field, note } from "../parts.js";
import { blame, submit } from "./submit.js";

const EXAMPLE = `name: my-first-job
simulator: {problem: rosenbrock}
budget: 2000
seed: 1`;

/** `kept.yaml` is the text. */
export function jobText(kept, project) {
  const oninput = () => Object.assign(kept, { yaml: area.value, sent: false });
  const attributes = { rows: 16, spellcheck: "false", autocapitalize: "off", placeholder: EXAMPLE, oninput };
  const area = html("textarea", attributes, kept.yaml);
  const place = field("The job", area);

  function refused(faults) {
    for (const old of place.querySelectorAll(".error")) old.remove();
    for (const { line, field, message } of faults)
      blame(place, [line && `Line ${line}`, field, message].filter(Boolean).join(": "));
    area.focus();
    const lines = area.value.split("\n").slice(0, faults[0].line ?? 0);
    if (lines.length)
      area.setSelectionRange(lines.join("\n").length - lines.at(-1).length, lines.join("\n").length);
  }

  function onsubmit(event) {
    event.preventDefault();
    submit({ body: () => area.value, project: project(), sent: () => (kept.sent = true), refused });
  }
  const hint = note(
    "As in a job file, but a server runs no code that it is sent: name a registered simulator.",
  );
  const element = html(
    "form.card.new",
    { onsubmit },
    place,
    hint,
    html("div.row", html("button.primary", "Start the job")),
  );
  return { element, set: (text) => ((area.value = text), oninput()) };
}

const isWord = (text) =>
  /^[a-z_][\w-]*$/i.test(text) && !/^(true|false|null|yes|no|on|off|nan|inf)$/i.test(text);

function flow(value) {
  if (Array.isArray(value)) return `[${value.map(flow).join(", ")}]`;
  if (isNested(value)) return `{${pairs(value).join(", ")}}`;
  return typeof value === "string" && isWord(value) ? value : JSON.stringify(value);
}

const pairs = (object) =>
  Object.entries(object)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${flow(key)}: ${flow(value)}`);

/** A line for each key, and for each variable, scenario and requirement. */
export function asYaml(job) {
  const block = ([key, value]) => {
    if (!isNested(value) || !Object.values(value).some(isNested)) return pairs({ [key]: value });
    const lines = Array.isArray(value) ? value.map((item) => `- ${flow(item)}`) : pairs(value);
    return [`${key}:`, ...lines.map((line) => `  ${line}`)];
  };
  return `${Object.entries(job).flatMap(block).join("\n")}\n`;
}
