// The form's single entries. An entry says how one key is asked for:
//
//   key, label      the key in the job and in the draft, which holds it as text; and its name on the page
//   spelling        from `spelling.js`; text by default
//   options         for a menu; `usual` is the one that the job need not state
//   placeholder, hint, lines, suggestions (the id of a datalist), wide
//   path            where the server's errors put it, if not under its key
import { Refusal } from "../api.js";
import { html } from "../dom.js";
import { field, prose, select } from "../parts.js";
import { TEXT } from "./spelling.js";

const pathOf = ({ key, path }, prefix) => path ?? (prefix ? `${prefix}.${key}` : key);
export const typed = (holder, key) => (holder[key] ?? "").trim();

/** A fault that the form finds itself, in the shape of the server's. */
export const fault = (field, message) => new Refusal(422, { detail: message, errors: [{ field, message }] });

/** From what was typed to the job's keys. What is empty is left out. */
export function valuesOf(entries, holder, prefix) {
  const value = (entry) => {
    const text = typed(holder, entry.key);
    try {
      return text && text !== entry.usual ? (entry.spelling ?? TEXT).parse(text) : undefined;
    } catch (error) {
      throw error instanceof SyntaxError ? fault(pathOf(entry, prefix), error.message) : error;
    }
  };
  return Object.fromEntries(entries.map((entry) => [entry.key, value(entry)]));
}

/** From the job's keys to what would have been typed. */
export function textsOf(entries, values) {
  const given = entries.filter(({ key }) => values[key] !== undefined);
  return Object.fromEntries(given.map(({ key, spelling = TEXT }) => [key, spelling.spell(values[key])]));
}

/** The entries' controls, which write to `holder` and then tell the form. */
export const controls = (form, entries, holder, prefix) =>
  entries.map((entry) => control(form, entry, holder, pathOf(entry, prefix)));

function control(form, entry, holder, path) {
  const { key, label, options, lines, placeholder, suggestions, spelling, wide } = entry;
  const oninput = ({ target }) => ((holder[key] = target.value), form.changed(path));
  const plain = { oninput, placeholder, autocapitalize: "off", autocomplete: "off", spellcheck: "false" };
  const element = options
    ? select({ oninput }, options, holder[key] ?? entry.usual)
    : lines
      ? html("textarea", { ...plain, rows: lines }, holder[key])
      : html("input", { ...plain, list: suggestions, value: holder[key] });
  const place = field(label, element, path);
  place.dataset.key = key;
  place.classList.toggle("wide", Boolean(wide || lines));
  const hint = spelling?.remark?.(typed(holder, key)) || entry.hint;
  if (hint) {
    place.append(html("small", { id: `${element.id}-hint` }, prose(hint)));
    element.setAttribute("aria-describedby", `${element.id}-hint`);
  }
  return place;
}

export const line = (key, ...children) => html("div.fields", { "data-key": key }, children);

/** What few jobs need lies folded away. The title tells if something in there is filled in. */
export function fold(title, filled, ...children) {
  const summary = html("summary", title, filled > 0 && html("span.badge.good", `${filled} set`));
  return html("details.fold", { "data-key": title }, summary, html("div.stack", children));
}

export const filledAmong = (entries, holder) =>
  entries.filter(({ key, usual }) => typed(holder, key) && typed(holder, key) !== usual).length;

/**
 * A part of the form, of plain entries. Every part has:
 *   write(draft, form)   its keys of the job
 *   read(job, form)      its keys of the draft
 *   view(draft, form)    its controls
 *   filled(draft)        how much of it is filled in, if it may lie folded
 */
export const entriesPart = (...entries) => ({
  write: (draft) => valuesOf(entries, draft),
  read: (job) => textsOf(entries, job),
  view: (draft, form) => controls(form, entries, draft),
  filled: (draft) => filledAmong(entries, draft),
});
