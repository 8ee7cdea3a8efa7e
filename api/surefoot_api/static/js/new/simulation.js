// The parts of the form whose menus come from the server: the simulator, the project and the method.
import { html } from "../dom.js";
import { words } from "../format.js";
import { callout } from "../parts.js";
import { controls, filledAmong, fold, line, textsOf, valuesOf } from "./entries.js";
import { byGroup } from "./problems.js";
import { FLAG, NUMBER, TEXT, listOf } from "./spelling.js";

const ADDRESS = { key: "url", label: "Address", placeholder: "https://", wide: true };
const OF_INLINE = [
  { key: "timeout", label: "Timeout, in seconds", spelling: NUMBER, hint: "For one replication." },
  { key: "concurrency", label: "At once", spelling: NUMBER, hint: "The most replications that it can take." },
  { key: "version", label: "Version", hint: "Recorded with every sample." },
];
const [WEBHOOK, PULL] = [{ url: "" }, { pull: true }].map((one) => JSON.stringify(one));

export const projectOf = (draft, { projects }) =>
  (projects.find(({ name }) => name === (draft.project ?? "default")) ?? projects[0])?.name;

const registered = (draft, offers) =>
  offers.simulators.filter(
    ({ source, project }) => source !== "job" && (!project || project === projectOf(draft, offers)),
  );

/** Each option's value is the JSON of what the job would say. */
function menu(draft, offers) {
  const problems = byGroup(offers.problems).map(([group, members]) => ({
    group: `Built-in problems: ${group.toLowerCase()}`,
    options: members.map(({ name }) => [JSON.stringify({ problem: name }), name]),
  }));
  const elsewhere = [
    [WEBHOOK, "A webhook"],
    [PULL, "A program that fetches its work"],
  ];
  return [
    {
      group: "Registered",
      options: registered(draft, offers).map(({ name }) => [JSON.stringify(name), name]),
    },
    ...problems,
    { group: "Elsewhere", options: elsewhere },
  ].filter(({ options }) => options.length);
}

/** The draft's, or the first on offer if it has none that is. */
export function simulatorOf(draft, offers) {
  const values = menu(draft, offers).flatMap(({ options }) => options.map(([value]) => value));
  return JSON.parse(values.includes(draft.simulator) ? draft.simulator : values[0]);
}

const inlineEntries = (chosen) =>
  chosen.pull ? OF_INLINE : chosen.url === "" ? [ADDRESS, ...OF_INLINE] : [];

export const simulator = {
  write(draft, { offers }) {
    const chosen = simulatorOf(draft, offers);
    const { url, ...rest } = valuesOf(inlineEntries(chosen), draft, "simulator");
    return { simulator: typeof chosen === "string" ? chosen : { ...chosen, ...(url && { url }), ...rest } };
  },
  read({ simulator: given }) {
    if (!given.url && !given.pull) return { simulator: JSON.stringify(given) };
    return { simulator: given.url ? WEBHOOK : PULL, ...textsOf([ADDRESS, ...OF_INLINE], given) };
  },
  view(draft, form) {
    const { offers } = form;
    const chosen = simulatorOf(draft, offers);
    const menus = [
      offers.projects.length > 1 && {
        key: "project",
        label: "Project",
        options: offers.projects.map(({ name }) => name),
        usual: projectOf(draft, offers),
      },
      { key: "simulator", label: "Simulator", options: menu(draft, offers), wide: true },
    ];
    draft.simulator = JSON.stringify(chosen);
    const { health } = registered(draft, offers).find(({ name }) => name === chosen) ?? {};
    const inline = controls(form, inlineEntries(chosen), draft, "simulator");
    return [
      controls(form, menus.filter(Boolean), draft),
      inline.length > 0 && line("inline", inline),
      health?.problem &&
        callout(`This simulator is ${health.status}, so the job will wait: ${health.problem}.`),
    ];
  },
};

/** From the JSON Schema of a method's options. */
function optionEntries(name, { methods }) {
  const properties = methods.find((method) => method.name === name)?.options.properties ?? {};
  return Object.entries(properties).map(([key, option]) => {
    const { type, enum: listed } = option.anyOf?.[0] ?? option;
    const choices = type === "boolean" ? ["true", "false"] : listed?.map(String);
    const usual = option.default == null ? "automatic" : String(option.default);
    return {
      key,
      label: words(key),
      hint: option.description,
      placeholder: usual,
      options: choices && [["", `as usual (${usual})`], ...choices],
      spelling: { boolean: FLAG, string: TEXT, array: listOf(NUMBER) }[type] ?? NUMBER,
    };
  });
}

export const method = {
  write(draft, { offers }) {
    const options = valuesOf(
      optionEntries(draft.method, offers),
      draft.options?.[draft.method] ?? {},
      "method",
    );
    const any = Object.values(options).some((value) => value !== undefined);
    return { method: any ? { name: draft.method, ...options } : draft.method || undefined };
  },
  read({ method: given }, { offers }) {
    if (typeof given !== "object") return { method: given };
    return {
      method: given.name,
      options: { [given.name]: textsOf(optionEntries(given.name, offers), given) },
    };
  },
  view(draft, form) {
    const { methods } = form.offers;
    const options = [["", "chosen for you"], ...methods.map(({ name }) => name)];
    const hint = methods.find(({ name }) => name === draft.method)?.description;
    const entries = optionEntries(draft.method, form.offers);
    const holder = entries.length > 0 && ((draft.options ??= {})[draft.method] ??= {});
    return [
      controls(form, [{ key: "method", label: "Method", options, hint }], draft),
      holder &&
        fold(
          `Options of ${draft.method}`,
          filledAmong(entries, holder),
          html("div.fields.even", controls(form, entries, holder, "method")),
        ),
    ];
  },
};
