// The pieces that several views are made of. A tone is good, busy, warn, bad or plain.
import { html, svg } from "./dom.js";

/** The server's sentences mark code with backticks. */
export const prose = (text = "") =>
  text.split(/`([^`]+)`/).map((part, index) => (index % 2 ? html("code", part) : part));

export const badge = (text, tone) => html(`span.badge.${tone}`, text);
export const note = (...text) => html("p.note", text);
export const callout = (text, tone = "warn") => html(`p.callout.${tone}`, prose(text));
export const button = (text, onclick, kind = "") => html(`button${kind}`, { type: "button", onclick }, text);
export const card = (title, ...body) => html("section.card", html("h2", title), body);
export const empty = (title, text, ...more) =>
  html("section.card.empty", html("h2", title), html("p", text), more);

export const tile = (title, value, detail, tone = "good") =>
  html(`div.${tone}`, html("dt", title), html("dd", value, html("small", detail)));

export const meter = (share, tone) =>
  svg(
    `svg.meter.${tone}`,
    { "aria-hidden": "true" },
    svg("rect", { width: `${100 * share}%`, height: 6, rx: 3 }),
  );

const MOST_COLUMNS_ON_A_PHONE = 3;

/**
 * A column is `[title, (item, index) => cell, class]`; the classes are number, tight, text and wide.
 * On a phone, each row of a wide table becomes a block, in which every cell carries its title.
 */
export function table(label, columns, items, keyOf = () => null) {
  const head = columns.map(([title, , kind]) => html("th", { scope: "col", class: kind }, title));
  const cells = (item, index) =>
    columns.map(([title, cell, kind]) =>
      html("td", { class: kind, "data-title": typeof title === "string" && title }, [cell(item, index)]),
    );
  const rows = items.map((item, index) => html("tr", { "data-key": keyOf(item) }, cells(item, index)));
  const isWide = columns.length > MOST_COLUMNS_ON_A_PHONE || columns.some(([, , kind]) => kind === "wide");
  const attributes = { "aria-label": label, class: isWide && "blocks" };
  return html("div.scroll", html("table", attributes, html("thead", html("tr", head)), html("tbody", rows)));
}

/** An option is a value, `[value, text]`, or `{ group, options }`. */
export function select(attributes, options, chosen) {
  function built(option) {
    if (option.group)
      return html("optgroup", { label: option.group, "data-key": option.group }, option.options.map(built));
    const [value, text] = Array.isArray(option) ? option : [option, option];
    return html("option", { value, "data-key": value, selected: value === chosen }, text);
  }
  return html("select", attributes, options.map(built));
}

let fields = 0;

/** `path` is the job's field that the control sets, so that an error can be put beside it. */
export function field(label, control, path) {
  control.id = `field-${++fields}`;
  return html("div.field", { "data-field": path }, html("label", { for: control.id }, label), control);
}

export const inline = (...parts) => html("label.inline", parts);
