// Numbers, points and times as people read them. `figure` follows the engine's, so that the two agree.

const grouped = (number, options) => number.toLocaleString("en-US", { signDisplay: "negative", ...options });

export const count = (number) => grouped(number);
export const words = (name) => name.replaceAll("_", " ");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

const power = (size) => Math.floor(Math.log10(Math.abs(size)));
const isExtreme = (number) => number !== 0 && (Math.abs(number) < 1e-6 || Math.abs(number) >= 1e15);

/** So many significant digits, but every digit of a whole part. */
export function brief(number, digits = 4) {
  if (isExtreme(number)) return Number(number.toPrecision(digits)).toExponential();
  return grouped(
    number,
    Math.abs(number) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits },
  );
}

/** An interval this narrow beside its mean is the arithmetic's rounding, and no noise. */
const ROUNDING = 1e-9;

/** A number with the digits that an interval of this width justifies: down to the width's second. */
export function figure(number, width = 0) {
  if (!(width > ROUNDING * Math.abs(number)) || number === 0) return brief(number, 6);
  const last = power(width) - 1;
  const size = Math.max(Math.abs(number), width);
  if (isExtreme(size)) return number.toExponential(Math.max(power(number) - last, 1));
  const decimals = Math.max(-last, 0);
  return grouped(number, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

// Of an interval, `{ mean, low, high }`.
const widthOf = ({ low, high }) => (low == null || high == null ? 0 : high - low);
export const mean = (interval) => figure(interval.mean, widthOf(interval));
export const ends = ({ low, high }) => `${figure(low, high - low)} to ${figure(high, high - low)}`;
export const hasWidth = (interval) => widthOf(interval) > ROUNDING * Math.abs(interval.mean);
export const withInterval = (interval) => mean(interval) + (hasWidth(interval) ? ` (${ends(interval)})` : "");

/** A share, which is never rounded to none or to all. */
export function percent(share) {
  if (share > 0.995 && share < 1) return "over 99%";
  return `${brief(100 * share, 2)}%`;
}

/** A variable's value: a number, a choice, or a list of them. */
export function setting(value, digits = 6) {
  if (Array.isArray(value)) return `[${value.map((one) => setting(one, digits)).join(", ")}]`;
  if (value?.constructor === Object) return JSON.stringify(value);
  return typeof value === "number" && !Number.isSafeInteger(value)
    ? brief(value, digits).replaceAll(",", "")
    : String(value);
}

export const assignment = (name, value, digits = 4) => `${name}\u00a0=\u00a0${setting(value, digits)}`;

/** A measure or a misfit is not a mean. */
export const objectiveTitle = ({ objective: { output }, measures, fit }) =>
  fit ? "Misfit" : Object.hasOwn(measures, output) ? output : `Mean ${output ?? ""}`;

/** A point may lack a variable, and a variable may be called `constructor`. */
export const valueIn = (point, name) => (Object.hasOwn(point, name) ? point[name] : undefined);

/** A variable's value, or that of one entry of a list, such as `staff[3]`. */
export function entryIn(point, name) {
  const [, list, index] = name.match(/^(.*)\[(\d+)\]$/) ?? [];
  return Object.hasOwn(point, name) || !list ? valueIn(point, name) : valueIn(point, list)?.[index];
}

export function written(point, most = 6) {
  const parts = Object.entries(point).map(([name, value]) => assignment(name, value));
  return parts.slice(0, most).join(", ") + (parts.length > most ? ", …" : "");
}

const UNITS = [
  ["day", 86400],
  ["hour", 3600],
  ["minute", 60],
  ["second", 1],
];

export function duration(seconds) {
  const [unit, size] = UNITS.find(([, size]) => seconds >= 1.5 * size) ?? UNITS.at(-1);
  return plural(Math.max(Math.round(seconds / size), 1), unit);
}

export const moment = (text) =>
  new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function ago(text) {
  const seconds = (Date.now() - Date.parse(text)) / 1000;
  return seconds < 90 ? "just now" : `${duration(seconds)} ago`;
}
