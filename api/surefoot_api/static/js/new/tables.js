// Tables in the form: uploaded or pasted, read by the server as it reads a job's files, and shown as it read them.
//
// The draft holds a table as `{ text }`, as `{ name, file, sheet }` with the file in base64, or as `{ rows }`.
import { Refusal, bodyOf, request } from "../api.js";
import { html } from "../dom.js";
import { plural, valueIn } from "../format.js";
import { isNumber, parseExactly } from "../json.js";
import { button, field, note, prose, table } from "../parts.js";
import { controls, fault } from "./entries.js";

const PREVIEWED_ROWS = 6;
const PREVIEWED_COLUMNS = 12;
const TYPING_PAUSE_MS = 350;
/** Of the server's limit on a request, base64 leaves three quarters. */
const MOST_MEGABYTES = 23;

/** How a zip archive begins in base64. The server too goes by the content, and not by the name. */
const WORKBOOK = "UEsDB";

const isGiven = ({ text, file, rows } = {}) => Boolean(text?.trim() || file !== undefined || rows);

/** Asks the server for each table's rows, and again whenever the table or the names in its job change. */
export class TableReader {
  #readings = new Map();

  /** `names()` gives the job's variables, objectives and outputs. `changed()` is called when a reading ends. */
  constructor(names, changed) {
    Object.assign(this, { names, changed });
  }

  /** `{ table }` or `{ errors }` once it is read, and until then neither. */
  reading(key, { text, file, sheet }) {
    const names = this.names();
    const question = [text, file, sheet, JSON.stringify(names)];
    const last = this.#readings.get(key);
    if (last?.question.every((part, index) => part === question[index])) return last;
    clearTimeout(last?.timer);
    const upload = {
      key,
      ...(file === undefined ? { text } : { file, sheet: sheet || undefined }),
      ...names,
    };
    const reading = { question, upload };
    reading.timer = setTimeout(() => this.#finish(reading), TYPING_PAUSE_MS);
    this.#readings.set(key, reading);
    return reading;
  }

  async rows(key, source) {
    const reading = this.reading(key, source);
    await this.#finish(reading);
    if (reading.table) return reading.table.rows;
    throw fault(key, "the table could not be read");
  }

  #finish(reading) {
    clearTimeout(reading.timer);
    const read = async () => {
      try {
        const response = await request("tables", { method: "POST", body: JSON.stringify(reading.upload) });
        Object.assign(reading, { table: await bodyOf(response, parseExactly), errors: null });
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        reading.errors = error.errors.length ? error.errors : [error];
        if (error.passing) reading.done = null;
      }
      this.changed();
    };
    return (reading.done ??= read());
  }
}

/** A part of the form, for the table under the job's `key`. `noun` is what a row is. */
export function tablePart({ key, label, noun, hint, example }) {
  function view(draft, form) {
    const source = (draft[key] ??= {});
    function replace(next) {
      draft[key] = next;
      form.rearranged(`.table[data-key="${key}"] :is(input, button)`);
    }
    const reading = isGiven(source) && (source.rows ? { table: source } : form.tables.reading(key, source));
    const pasting = source.file === undefined && !source.rows;
    const paste = { key: "text", path: key, label, hint, lines: 4, placeholder: example };
    const sheet = { key: "sheet", path: key, label: "Sheet", placeholder: "the one that fits" };
    function onchange({ target }) {
      load(target.files[0], replace);
      target.value = ""; // so that the same file, once mended, can be chosen again
    }
    const upload = html("input", { type: "file", onchange });
    return html(
      "div.table",
      { "data-key": key, "data-field": key },
      pasting
        ? [
            controls(form, [paste], source),
            html("div", { "data-key": "upload" }, field(`Or a file of ${noun}s (CSV or Excel)`, upload)),
          ]
        : html(
            "div.fields",
            { "data-key": "loaded" },
            html("p", html("b", `${label}: `), source.name ?? "as in the original job"),
            source.file?.startsWith(WORKBOOK) && controls(form, [sheet], source),
            button(`Remove the ${noun}s`, () => replace({})),
          ),
      html(
        "div.preview",
        { "data-key": "preview", "aria-live": "polite" },
        trouble(source) ?? (reading && preview(reading)),
      ),
    );
  }

  function preview({ table: read, errors }) {
    if (errors)
      return errors.map(({ line, message }) =>
        html("p.error", prose(line ? `Line ${line}: ${message}` : message)),
      );
    if (!read) return note("Reading the table…");
    const first = read.rows.slice(0, PREVIEWED_ROWS);
    const names = read.columns ?? [...new Set(first.flatMap(Object.keys))];
    const columns = names
      .slice(0, PREVIEWED_COLUMNS)
      .map((name) => [name, (row) => cell(valueIn(row, name))]);
    return [
      note(
        `${plural(read.rows.length, noun)} in ${plural(names.length, "column")}`,
        (read.rows.length > first.length || names.length > columns.length) &&
          ", of which these are the first",
        ". Text stands in quotes.",
      ),
      table(`Preview of the ${noun}s`, columns, first),
    ];
  }

  return {
    view,
    write: (draft) => ({ [key]: draft[key]?.rows }),
    read: (job) => (job[key] ? { [key]: { rows: job[key] } } : {}),
    filled: (draft) => Number(isGiven(draft[key])),
    /** What `write` cannot give without waiting for the server. */
    complete: async (draft, form) =>
      isGiven(draft[key]) && !draft[key].rows ? { [key]: await form.tables.rows(key, draft[key]) } : {},
  };
}

const cell = (value) => (isNumber(value) ? JSON.stringify(value) : html("span.note", JSON.stringify(value)));
const trouble = (source) => (source.trouble && !isGiven(source) ? html("p.error", source.trouble) : null);

function load(file, replace) {
  if (!file) return;
  if (file.size > MOST_MEGABYTES * 2 ** 20)
    return replace({ trouble: `${file.name} is over the limit of ${MOST_MEGABYTES} MB; make it smaller.` });
  const reader = new FileReader();
  reader.onload = () => replace({ name: file.name, file: reader.result.split(",")[1] ?? "" });
  reader.onerror = () => replace({ trouble: `${file.name} could not be opened; choose it again.` });
  reader.readAsDataURL(file);
}
