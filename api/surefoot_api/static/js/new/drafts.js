// Keeping what was typed for a new job, through Back, a reload or a new login. It lasts as long as the tab.
import { parseExactly } from "../json.js";

const MOST_KEPT = 5;
const kept = new Map(parseExactly(sessionStorage.surefootDrafts ?? "[]"));

/** What is kept under a name, as an object to change in place. */
export function keptAs(name) {
  // A form that was sent is there for Back to return to, and "New job" begins afresh.
  const stale = kept.get(name)?.sent && history.state?.draft !== name;
  const found = (!stale && kept.get(name)) || {};
  kept.delete(name);
  kept.set(name, found);
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  history.replaceState({ ...history.state, draft: name }, "");
  return found;
}

export function forgetDrafts() {
  kept.clear();
  store();
}

/** Go to the form, filled in with this job. */
export function openForm(job, project) {
  const name = Date.now().toString(36);
  kept.set(name, { job, project });
  location.hash = `#/new?draft=${name}`;
}

function store() {
  try {
    sessionStorage.surefootDrafts = JSON.stringify([...kept]);
  } catch {
    // The storage holds a few megabytes. Without its large tables, the rest of a form still fits.
    const small = (_, value) => (value?.file || value?.rows || value?.text?.length > 100_000 ? {} : value);
    sessionStorage.removeItem("surefootDrafts");
    sessionStorage.surefootDrafts = JSON.stringify(
      [...kept].map(([name, { form }]) => [name, { form }]),
      small,
    );
  }
}

addEventListener("pagehide", store);
document.addEventListener("visibilitychange", store); // a phone may end a hidden tab without notice
