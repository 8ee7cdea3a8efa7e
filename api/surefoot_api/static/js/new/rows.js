// The parts of the form that repeat, such as its variables and requirements.
import { html } from "../dom.js";
import { button } from "../parts.js";
import { controls, fault, filledAmong, fold, line, typed } from "./entries.js";

export const newRow = (texts) => ({ ...texts, id: Math.random().toString(36).slice(2) });

/**
 * A list under the job's `key`, or if `named`, a mapping from each row's `name`. Empty rows are left out.
 *
 *   entries(row, path, draft)   those of a row; and `more(row, path)`, those that lie folded under the title `folds`
 *   write(row, path, draft)     its value in the job
 *   read(value, name, job)      its texts
 */
export function rowsPart({ key, noun, named = false, entries, more = () => [], folds, write, read }) {
  const isFilled = (row) => entries(row, key, {}).some((entry) => !entry.options && typed(row, entry.key));
  const filledRows = (draft) => (draft[key] ?? []).filter(isFilled);
  const pathOf = (row, index) => `${key}.${named ? typed(row, "name") : index}`;

  function writeAll(draft) {
    const rows = filledRows(draft);
    const values = rows.map((row, index) => write(row, pathOf(row, index), draft));
    if (!rows.length || !named) return { [key]: rows.length ? values : undefined };
    const names = rows.map((row) => typed(row, "name"));
    const odd = names.find((name, index) => !name || names.indexOf(name) < index);
    if (odd !== undefined)
      throw fault(
        `${key}.${odd}`,
        odd ? "is listed twice; rename or remove one" : "has no name; give it one",
      );
    return { [key]: Object.fromEntries(names.map((name, index) => [name, values[index]])) };
  }

  function view(draft, form) {
    const [rows, filled] = [(draft[key] ??= []), filledRows(draft)];
    const add = () => form.rearranged(`[data-key="${rows[rows.push(newRow()) - 1].id}"] input`);
    const remove = (index) => () => (
      rows.splice(index, 1),
      form.rearranged(`[data-key="add ${key}"] button`)
    );
    const shown = (row, index) => {
      const path = pathOf(row, filled.indexOf(row));
      const folded = more(row, path);
      const label = `${noun.replace(/^an? /, "")} ${index + 1}`;
      return html(
        "div.repeated",
        { "data-key": row.id, "data-field": path, role: "group", "aria-label": label },
        line(
          "main",
          controls(form, entries(row, path, draft), row, path),
          button("Remove", remove(index), ".quiet"),
        ),
        folded.length > 0 &&
          fold(folds, filledAmong(folded, row), line("more", controls(form, folded, row, path))),
      );
    };
    const adding = html("div.row", { "data-key": `add ${key}` }, button(`Add ${noun}`, add, ".again"));
    return html("div.rows", { "data-key": key, "data-field": key }, rows.map(shown), adding);
  }

  function readAll(job) {
    const rows = Object.entries(job[key] ?? {}).map(([name, value]) => newRow(read(value, name, job)));
    return rows.length ? { [key]: rows } : {};
  }

  return { write: writeAll, read: readAll, view, filled: (draft) => filledRows(draft).length };
}
