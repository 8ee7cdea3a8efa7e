// The public API, and the token that opens it. Addresses are relative, so a proxy may add a prefix.
import { parseExactly } from "./json.js";

export const session = {
  /** Whose token it is, as `GET /v1/me` tells. It is known before any view but the login is shown. */
  me: null,
  get token() {
    return sessionStorage.surefootToken ?? localStorage.surefootToken;
  },
  logIn(token, { lasting = false } = {}) {
    this.logOut();
    (lasting ? localStorage : sessionStorage).surefootToken = token;
  },
  logOut() {
    this.me = null;
    for (const storage of [sessionStorage, localStorage]) storage.removeItem("surefootToken");
  },
};

/** Whether the token covers a role. No control is shown that the server would refuse. */
export const may = (role) => Boolean(session.me?.may.includes(role));

/** The server's problem details. The status is 0 if it could not be reached. */
export class Refusal extends Error {
  constructor(status, { detail, errors = [] }) {
    super(sentence(detail ?? `the server answered ${status}`));
    Object.assign(this, { status, errors });
  }

  /** Whether asking again may help. */
  get passing() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");

function unreachable() {
  throw new Refusal(0, { detail: "the server cannot be reached" });
}

export async function request(path, { token = session.token, query = {}, headers, ...options } = {}) {
  if (!/^[ -~]+$/.test(token ?? ""))
    throw loggedOut(new Refusal(401, { detail: "no token has such characters" }), token);
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value)).toString();
  const response = await fetch(`v1/${path}${search && "?"}${search}`, {
    headers: { Authorization: `Bearer ${token}`, ...headers },
    ...options,
  }).catch(unreachable);
  if (response.ok || response.status === 304) return response;
  const refusal = new Refusal(response.status, await response.json().catch(() => ({})));
  throw response.status === 401 ? loggedOut(refusal, token) : refusal;
}

function loggedOut(refusal, token) {
  if (token && token === session.token) {
    session.logOut();
    dispatchEvent(new CustomEvent("tokenrefused", { detail: refusal.message }));
  }
  return refusal;
}

/** For a module that is fetched only when it is needed. A browser does not try one twice. */
export function notFetched(error) {
  throw error instanceof TypeError
    ? new Refusal(404, { detail: "a part of this page did not arrive; reload it" })
    : error;
}

/** A reply can be cut off after its headers. */
export const bodyOf = async (response, parse = JSON.parse) => parse(await response.text().catch(unreachable));

export const get = async (path, query) => bodyOf(await request(path, { query }));
export const post = async (path, body, options) =>
  bodyOf(await request(path, { method: "POST", body, ...options }));
export const jobPath = (id, ...rest) => ["jobs", encodeURIComponent(id), ...rest].join("/");

/** The job as it was submitted, but with its budget as it is now, after any extension. */
export async function definitionOf(id) {
  const [response, { budget }] = await Promise.all([request(jobPath(id, "definition")), get(jobPath(id))]);
  return { ...(await bodyOf(response, parseExactly)), budget };
}
