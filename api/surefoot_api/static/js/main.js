// Chooses the view from the address after the #. A view is `({ root, signal, query, id }) => void`.
import { get, may, notFetched, session } from "./api.js";
import "./clicks.js";
import { forgetDrafts } from "./new/drafts.js";
import { poll } from "./poll.js";
import { compareView } from "./views/compare.js";
import { jobView } from "./views/job.js";
import { jobsView } from "./views/jobs.js";
import { loginView } from "./views/login.js";
import { systemView } from "./views/system.js";

/** The form is a third of all the code, so the other views do not wait for it. */
const newView = (context) =>
  poll(context, 2, async () => {
    const module = await import("./views/new.js").catch(notFetched);
    if (!context.signal.aborted) module.newView(context);
    return false;
  });

const VIEWS = new Map([
  ["new", newView],
  ["compare", compareView],
  ["system", systemView],
  ["jobs", jobView],
]);
const [logOut, who] = ["log-out", "who"].map((id) => document.getElementById(id));
let leaving = new AbortController();

function takeToken() {
  if (!location.hash.startsWith("#token=")) return;
  session.logIn(new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token"));
  history.replaceState(null, "", "#/"); // out of the address bar, and so out of bookmarks and screenshots
}

function route(event) {
  takeToken();
  leaving.abort();
  leaving = new AbortController();
  const [path, search] = location.hash.slice(2).split("?");
  const [name, id] = path.split("/");
  // A new element each time, so that a late reply to the view that was left lands nowhere.
  const old = document.querySelector("main");
  const root = old.cloneNode();
  old.replaceWith(root);
  if (event) root.focus({ preventScroll: true });
  scrollTo(0, 0);
  logOut.hidden = !session.token;
  who.textContent = session.me ? identity(session.me) : "";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === (name === "system" ? "#/system" : "#/") ? "page" : null;
  }
  const context = { root, signal: leaving.signal, query: new URLSearchParams(search), id };
  const refusal = event?.type === "tokenrefused" && event.detail;
  if (!session.token) return loginView(context, { refusal, done: route });
  if (session.me) return ((name === "jobs" && !id ? null : VIEWS.get(name)) ?? jobsView)(context);
  poll(context, 2, async () => {
    const me = await get("me");
    if (context.signal.aborted) return false;
    session.me = me;
    route(event);
  });
}

function identity({ name, project, operator }) {
  return [operator ? "operator" : name, project, !may("submit") && "read only"].filter(Boolean).join(" · ");
}

logOut.onclick = (event) => {
  session.logOut();
  forgetDrafts();
  route(event);
};
addEventListener("hashchange", route);
addEventListener("tokenrefused", route);
route();
