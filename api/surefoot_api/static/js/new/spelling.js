// How a job's values are typed into the form. Each spelling has `parse(text)` and its inverse, `spell(value)`.
// The server is the judge: what is not understood here goes as it was typed, so that the error can quote it.
import { canonical, exactNumber, isNested, isNumber, parseExactly } from "../json.js";

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
const NUMERAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;
const WORDS = new Map([
  ["true", true],
  ["false", false],
  ["null", null],
]);

/** A quote opens only where a value begins, since 5" is a size. */
const QUOTED_VALUE = String.raw`(?<=(?:^|[,;:=\n])\s*)${QUOTED}`;

/** The trimmed parts between separators, which may themselves stand in quotes. */
const split = (text, separators) =>
  (text.match(new RegExp(`(?:${QUOTED_VALUE}|[^${separators}])+`, "g")) ?? [])
    .map((part) => part.trim())
    .filter(Boolean);

function unquoted(text) {
  if (!new RegExp(`^${QUOTED}$`).test(text)) return text;
  try {
    return JSON.parse(text);
  } catch {
    return text.slice(1, -1); // such as a path with backslashes
  }
}

const needsQuotes = (text) => NUMERAL.test(text) || WORDS.has(text) || /^$|^[\s[{]|\s$|[,;:="\n]/.test(text);
const spelled = (value) => (typeof value === "string" && !needsQuotes(value) ? value : JSON.stringify(value));

export const TEXT = { parse: (text) => text, spell: String };

export const NUMBER = {
  parse(text) {
    if (JSON_NUMBER.test(text) && JSON.rawJSON) return exactNumber(text);
    const fits = NUMERAL.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER;
    return fits ? Number(text) : text;
  },
  spell: (value) => (isNumber(value) ? canonical(value) : String(value)),
};

export const listOf = ({ parse, spell }) => ({
  parse: (text) => split(text, ",\\n").map((part) => parse(unquoted(part))),
  spell: (values) =>
    values.map((value) => (/[,"]/.test(spell(value)) ? JSON.stringify(value) : spell(value))).join(", "),
});

/** One number, or several with commas. */
export const NUMBERS = {
  parse: (text) => (text.includes(",") ? listOf(NUMBER) : NUMBER).parse(text),
  spell: (value) => (Array.isArray(value) ? listOf(NUMBER) : NUMBER).spell(value),
};

export const LINES = {
  parse: (text) => text.split("\n").filter((line) => line.trim()),
  spell: (lines) => lines.join("\n"),
};

/** Whether a number with this text is written the same way again. 007 and 1.10 are not. */
const survives = (text) => /^-?\d+(\.\d+)?$/.test(text) && String(Number(text)) === text.replace(/\.0$/, "");
const areCodes = (parts) => parts.some((part) => NUMERAL.test(part) && !survives(part));

/** Choices stay as they were typed. They are numbers only if that changes the look of none of them. */
export const CHOICES = {
  parse(text) {
    const parts = split(text, ",\\n");
    const codes = areCodes(parts);
    return parts.map((part) =>
      WORDS.has(part) ? WORDS.get(part) : !codes && survives(part) ? exactNumber(part) : unquoted(part),
    );
  },
  spell: (values) => values.map(spelled).join(", "),
  remark(text) {
    const parts = split(text, ",\\n");
    if (areCodes(parts))
      return "The model gets these as text, just as typed. For numbers, write them like 7 and 1.1.";
    return parts.some(survives) && 'The model gets numbers. For text, use quotes, as in "7".';
  },
};

/** One of a variable's choices, which the server finds by its spelling. */
export const CHOICE = {
  parse: (text) => (split(text, ",\\n").length === 1 ? CHOICES.parse(text)[0] : text),
  spell: spelled,
};

/** `a: x, y; b: z`. */
export const CHOICES_BY_NAME = {
  parse(text) {
    const entry = (part) => {
      const [, name, values] = part.match(new RegExp(`^(${QUOTED}|[^:=]+)\\s*[:=](.+)$`)) ?? [];
      if (!name)
        throw new SyntaxError(`has ${JSON.stringify(part)}; write a name, a colon and then the choices`);
      return [unquoted(name.trim()), CHOICES.parse(values)];
    };
    return Object.fromEntries(split(text, ";").map(entry));
  },
  spell: (lists) =>
    Object.entries(lists)
      .map(([name, values]) => `${spelled(name)}: ${CHOICES.spell(values)}`)
      .join("; "),
};

/** A constant: a number, a word, text, or a list in brackets. */
export const VALUE = {
  parse(text) {
    if (/^[[{]/.test(text)) {
      try {
        return parseExactly(text);
      } catch {
        if (!/^\[[^[{]*\]$/.test(text)) throw new SyntaxError("is not a list; write one like [1, 2, 3]");
        return split(text.slice(1, -1), ",").map(VALUE.parse);
      }
    }
    if (WORDS.has(text)) return WORDS.get(text);
    return NUMERAL.test(text) && !/^[-+]?0\d/.test(text) ? NUMBER.parse(text) : unquoted(text);
  },
  spell: (value) => (isNested(value) ? JSON.stringify(value) : spelled(value)),
  remark: (text) =>
    /^[-+]?\d[\d,. ]*$/.test(text) && typeof VALUE.parse(text) === "string" && "The model gets this as text.",
};

export const FLAG = { parse: (text) => (WORDS.has(text) ? WORDS.get(text) : text), spell: String };
