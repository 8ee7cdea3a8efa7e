// Sending a job once, and putting each fault beside its field.
import { Refusal, post } from "../api.js";
import { once } from "../clicks.js";
import { html } from "../dom.js";
import { prose } from "../parts.js";

const UNANSWERED = "Try again: if the job did arrive, it will not be started twice.";

/**
 * Sends the text that `body()` gives, and opens the job's page. Or else calls `refused` with faults like the
 * server's; `body` may itself throw a refusal.
 */
export function submit({ body, project, sent = () => {}, refused }) {
  const from = location.hash;
  return once(submit, async () => {
    try {
      const text = await body();
      const attempt = `surefootAttempt${fingerprint(`${project} ${text}`)}`;
      // Until the server is known to have this job, it goes with the same key, even after a reload.
      const headers = { "Idempotency-Key": (sessionStorage[attempt] ??= randomKey()) };
      const { id } = await post("jobs", text, { headers, query: { project } });
      sessionStorage.removeItem(attempt);
      sent();
      if (location.hash === from) location.hash = `#/jobs/${id}`;
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const message = error.passing ? `${error.message} ${UNANSWERED}` : error.message;
      refused(error.errors.length ? error.errors : [{ field: "", message }]);
    }
  });
}

/** `crypto.randomUUID` and `crypto.subtle` are missing where a server is reached without TLS. */
const randomKey = () => crypto.getRandomValues(new BigUint64Array(2)).join("-");

/** The length and the FNV-1a hash. */
function fingerprint(text) {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return `${text.length}-${hash >>> 0}`;
}

let faults = 0;

/** Adds the message to `place`, and marks the control that it is about. */
export function blame(place, message) {
  const id = `fault-${++faults}`;
  const error = html("p.error", { id, role: "alert" }, prose(message));
  (place.matches(".field") ? (place.closest(".fields") ?? place) : place).append(error); // where there is room
  const control = place.querySelector("input, select, textarea");
  control?.setAttribute("aria-invalid", "true");
  control?.setAttribute("aria-describedby", id);
  for (let part = place; (part = part.parentNode?.closest("details"));) part.open = true;
}

/** Each fault goes to the place whose `data-field` is the longest beginning of its own, or else to `otherwise`. */
export function blameEach(faults, root, otherwise) {
  const places = [...root.querySelectorAll("[data-field]")].reverse();
  for (const { field, message } of faults) {
    const fitting = places.filter(({ dataset }) => `${field}.`.startsWith(`${dataset.field}.`));
    const [place = otherwise] = fitting.sort((a, b) => b.dataset.field.length - a.dataset.field.length);
    blame(place, field ? `${field.replace(/\.$/, "")}: ${message}` : message);
  }
}
