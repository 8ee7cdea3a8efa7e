// Asking for the token.
import { request, session } from "../api.js";
import { html, show } from "../dom.js";
import { field, inline, note, prose } from "../parts.js";

const refused = (reason) => `That token was refused. ${reason}`;

export function loginView({ root }, { refusal, done }) {
  document.title = "Log in · Surefoot";
  const input = html("input", { type: "password", required: true, autocomplete: "current-password" });
  const lasting = html("input", { type: "checkbox" });
  const error = html("p.error", { role: "alert" }, refusal && prose(refused(refusal)));

  async function onsubmit(event) {
    event.preventDefault();
    const token = input.value.trim().replace(/^.*#token=/, "");
    try {
      await request("jobs", { token, query: { limit: 1 } });
    } catch ({ status, message }) {
      show(error, prose([401, 403].includes(status) ? refused(message) : message));
      return;
    }
    session.logIn(token, { lasting: lasting.checked });
    done(event);
  }

  show(
    root,
    html(
      "form.card.login",
      { onsubmit },
      html("h1", "Log in"),
      note(
        "Open the link that ",
        html("code", "surefoot serve"),
        " printed, or paste a token. A server that makes its own token makes a new one each time it starts.",
      ),
      html("input", { autocomplete: "username", value: "surefoot", hidden: true }), // for password managers
      field("Token", input),
      inline(lasting, "Stay logged in on this browser"),
      error,
      html("button.primary", "Log in"),
    ),
  );
  input.focus();
}
