// The pieces that several views are made of. A tone is good, busy, warn, bad or plain.
import { html, svg } from "./dom.js";

/** The server's sentences mark code with backticks. In a value that they quote, a backtick is the user's own. */
export const prose = (text = "") =>
  text
    .split(/((?<!\w)'[^']*'(?!\w)|`[^`]+`)/)
    .map((part, index) => (index % 2 && part[0] === "`" ? html("code", part.slice(1, -1)) : part));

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
/** A table with more rows or columns may have to be scrolled, which the keyboard must be able to do. */
const ALWAYS_IN_SIGHT = 5;
const LONGEST_UNBROKEN_TITLE = 24;

/**
 * A column is `[title, (item, index) => cell, class]`; the classes are number, tight, text and wide.
 * One with nothing in it is left out. On a phone, each row of a wide table becomes a block, in which every
 * cell carries its title.
 */
export function table(label, wanted, items, keyOf = () => null) {
  const columns = wanted
    .map(([title, cell, kind]) => {
      const attributes = { class: kind, "data-title": typeof title === "string" && title };
      return { title, kind, cells: items.map((item, index) => html("td", attributes, [cell(item, index)])) };
    })
    .filter(({ cells }) => !items.length || cells.some((cell) => cell.hasChildNodes()));
  const head = columns.map(({ title, kind }) =>
    html(
      "th",
      { scope: "col", class: kind },
      title.length > LONGEST_UNBROKEN_TITLE ? html("span.long", title) : title,
    ),
  );
  const row = (item, index) =>
    html(
      "tr",
      { "data-key": keyOf(item) },
      columns.map(({ cells }) => cells[index]),
    );
  const isWide = columns.length > MOST_COLUMNS_ON_A_PHONE || columns.some(({ kind }) => kind === "wide");
  const attributes = { "aria-label": label, class: isWide && "blocks" };
  return html(
    "div.scroll",
    { tabindex: Math.max(items.length, columns.length) > ALWAYS_IN_SIGHT && 0 },
    html("table", attributes, html("thead", html("tr", head)), html("tbody", items.map(row))),
  );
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
