// The part of a job's page that only one kind of job has. Each lies in `kinds/`, under the name of its field
// of the result, and is fetched when a result has that field.
//
// Its default export is `(overview, view) => cards`, and is called again whenever something changes:
//   view.state     an object of its own, kept between calls, for what the user has chosen
//   view.redraw()  calls it again
//   view.width     of a card's inside, in pixels, for drawings
// It may also export `tiles(result)`, for the figures that follow the objective's above the answer.
import { notFetched } from "../api.js";
import { html, show } from "../dom.js";

const FIELDS = ["front", "fit", "table", "effects"];
const CARD_MARGINS = 44;

/** The module for this result, if it needs one. */
export async function kindOf(result) {
  const field = FIELDS.find((name) => result?.[name] != null);
  return field && import(`../kinds/${field}.js`).catch(notFetched);
}

export function kindPanel(signal) {
  const element = html("div.stack.kind");
  const view = { state: {}, redraw: () => update(latest), width: 0 };
  const room = () => Math.max(element.clientWidth - CARD_MARGINS, 260);
  let latest;

  function update(overview) {
    latest = overview;
    element.hidden = !overview.kind;
    view.width = room();
    show(element, overview.kind?.default(overview, view));
  }
  addEventListener("resize", () => latest?.kind && room() !== view.width && view.redraw(), { signal });
  return { element, update };
}
