// Lets an operator say whether an event was a train, which teaches a sensor that has no neighbour.

import { h } from "../dom.js";
import { hub, send } from "../hub.js";
import { action } from "../ui/forms.js";
import { card, operatorsOnly } from "../ui/layout.js";
import { signature, typedAuthor } from "./remarks.js";

export function exampleCard(event) {
  async function change(method, body) {
    await send(method, `events/${event.id}/example`, body);
    // Its kind and verdict may have changed, and with them most of the page.
    location.reload();
  }

  const say = (is_train) => () => change("PUT", { is_train, author: typedAuthor() });
  const operates = hub.session.may_operate;
  const told = event.example;
  return card(
    "Was it a train?",
    { about: "From about five examples, this sensor knows the trains of its own place." },
    told
      ? h(
          "div.standing",
          h("div", h("b", told.is_train ? "It was a train " : "It wasn't a train "), h("small", signature(told))),
          operates && action("Take back", () => change("DELETE"), { look: "plain" }),
        )
      : operates
        ? h("div.inline", action("This was a train", say(true)), action("This wasn't", say(false)))
        : operatorsOnly("say whether it was a train"),
  );
}
