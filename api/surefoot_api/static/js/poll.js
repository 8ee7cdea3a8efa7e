// Keeping a view up to date, gently: one request at a time, and none from a hidden tab.
import { html, show } from "./dom.js";
import { empty } from "./parts.js";

const notices = document.getElementById("notices");
const away = html("p", "The server cannot be reached, so this page may be out of date. Trying again.");

export function notify(message) {
  const notice = notices.appendChild(html("p", message));
  setTimeout(() => notice.remove(), 8000);
}

/**
 * Call `load` now and then every `seconds`, until it returns false or the view is left. It may return
 * another number of seconds for the next wait.
 * Returns a function that loads again at once. A refusal that will not pass takes the view's place.
 */
export function poll({ root, signal }, seconds, load) {
  let timer, busy, again;
  async function turn() {
    clearTimeout(timer);
    if (signal.aborted || (again = busy)) return;
    busy = true;
    const began = performance.now();
    const more = await load().then((more) => (away.remove(), more), failed);
    busy = false;
    if (again) turn();
    else if (more !== false) {
      const wait = 1000 * (typeof more === "number" ? more : seconds);
      timer = setTimeout(whenVisible, Math.max(wait, 2 * (performance.now() - began)));
    }
  }
  function whenVisible() {
    if (!document.hidden) turn();
    else document.addEventListener("visibilitychange", turn, { once: true, signal });
  }
  function failed(error) {
    if (signal.aborted) return false;
    if (error.passing) return notices.append(away);
    root.replaceChildren();
    show(root, empty("This cannot be shown", error.message, html("a.button", { href: "#/" }, "All jobs")));
    if (error.status === undefined) reportError(error);
    return false;
  }
  signal.addEventListener("abort", () => away.remove());
  turn();
  return turn;
}
