// Signing in with a token. It also stands in for any page while reading needs one.

import { ROOT, currentPath, go, reload } from "../address.js";
import { h } from "../dom.js";
import { hub, send } from "../hub.js";
import { field, form, input, submit } from "../ui/forms.js";
import { footnote } from "../ui/layout.js";

export function signInPage({ next = "" }) {
  async function signIn({ token }) {
    hub.session = await send("POST", "session", { token });
    // With no slash at its start, `next` can only lead to one of this hub's pages.
    if (currentPath() === "sign-in") go(ROOT + (/^[a-z?]/.test(next) ? next : ""));
    else reload();
  }
  return h(
    "section.card.gate",
    h("h1", "Sign in"),
    h(
      "p.muted",
      hub.session.may_read
        ? "An operator token lets you acknowledge events, set silences and freeze baselines."
        : "This hub needs a token for reading. Its operator can give you one.",
    ),
    form(
      signIn,
      field(
        "Token",
        input("token", null, { type: "password", required: true, autocomplete: "current-password" }),
      ),
      h("div", submit("Sign in")),
    ),
    footnote("This browser stays signed in for 30 days. The dashboard doesn't store the token itself."),
  );
}
