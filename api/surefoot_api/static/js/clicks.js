// One gesture is one action. By a double click's second half, Pause may have become Resume, or another page may
// lie under the pointer; and a key that is held down would press a button again and again.

const acts = ({ target }) => target.closest?.("button:not(.again), a.button");

function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}

addEventListener("click", (event) => event.detail > 1 && acts(event) && swallow(event), true);
addEventListener(
  "keydown",
  (event) => event.repeat && event.key === "Enter" && acts(event) && swallow(event),
  true,
);

const underWay = new Set();

/** Runs `work`, unless other work for the same subject is still under way. */
export async function once(subject, work) {
  if (underWay.has(subject)) return;
  underWay.add(subject);
  document.body.classList.add("waiting");
  try {
    await work();
  } finally {
    underWay.delete(subject);
    document.body.classList.toggle("waiting", underWay.size > 0);
  }
}
