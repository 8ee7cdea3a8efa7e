// JSON that keeps numbers as they were written: as a JavaScript number, a long seed would lose digits, and 1.0
// would reach the model as 1. Such a number is held as raw JSON, which `JSON.stringify` writes back unchanged.

const isRaw = (value) => Boolean(JSON.isRawJSON?.(value));
export const isNumber = (value) => typeof value === "number" || isRaw(value);
export const isNested = (value) => typeof value === "object" && value !== null && !isRaw(value);

/** `text` is a number as JSON writes one. */
export const exactNumber = (text) =>
  String(Number(text)) === text || !JSON.rawJSON ? Number(text) : JSON.rawJSON(text);

export const parseExactly = (text) =>
  JSON.parse(text, (_, value, context) =>
    typeof value === "number" && context ? exactNumber(context.source) : value,
  );

/** The same for two values that differ only in the order of keys, or as 5 and 5.0 do. */
export function canonical(value) {
  if (isRaw(value)) return /^-?\d+$/.test(value.rawJSON) ? value.rawJSON : String(Number(value.rawJSON));
  if (!isNested(value)) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonical)}]`;
  const given = Object.entries(value).filter(([, part]) => part !== undefined);
  return `{${given.map(([key, part]) => `${JSON.stringify(key)}:${canonical(part)}`).sort()}}`;
}
