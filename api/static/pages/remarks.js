// An event's acknowledgement and notes.

import { fill, h } from "../dom.js";
import { hub, send } from "../hub.js";
import { shortMoment } from "../time.js";
import { badge } from "../ui/badges.js";
import { action, field, form, input } from "../ui/forms.js";
import { card, operatorsOnly } from "../ui/layout.js";

export const signature = ({ author, time }) => [author, shortMoment(time)].filter(Boolean).join(", ");

export const typedAuthor = () => (hub.session.name ? "" : (localStorage.getItem("author") ?? ""));

/** Where the token names nobody, operators sign what they write. The browser keeps the name. */
export function authorField() {
  if (hub.session.name) return null;
  const onchange = (change) => localStorage.setItem("author", change.target.value);
  return field(
    "Your name",
    input("author", localStorage.getItem("author"), { maxlength: 100, autocomplete: "name", onchange }),
  );
}

export function remarksCard(event) {
  const operates = hub.session.may_operate;
  const [standing, notes] = [h("div.standing", { tabindex: -1 }), h("ul.notes")];
  const author = authorField();

  async function change(method, path, body) {
    show(await send(method, `events/${event.id}/${path}`, body));
    // The button that was pressed may be gone.
    if (document.activeElement === document.body) standing.focus();
  }

  const acknowledge = () => change("PUT", "acknowledgement", { author: author?.querySelector("input").value });

  function edit(each, item) {
    const save = ({ text }) => change("PUT", `notes/${each.number}`, { text, author: typedAuthor() });
    const box = h("textarea", { id: "field-edit", name: "text", rows: 3, maxlength: 2000, required: true }, each.text);
    fill(item, form(save, field("Edited note", box), h("div", h("button.button", "Save"))));
    box.focus();
  }

  function note(each) {
    const item = h(
      "li",
      h("p", each.text),
      h(
        "div",
        h("small", signature(each)),
        operates &&
          h(
            "div",
            action("Edit", async () => edit(each, item), { look: "plain" }),
            action(
              "Delete",
              async () =>
                confirm("Delete this note? The change log keeps its words.") &&
                change("DELETE", `notes/${each.number}`),
              { look: "plain" },
            ),
          ),
      ),
    );
    return item;
  }

  function show({ acknowledgement, notes: all }) {
    fill(
      standing,
      acknowledgement
        ? [
            h("div", badge("confirmed", "Acknowledged"), h("small", signature(acknowledgement))),
            operates && action("Undo", () => change("DELETE", "acknowledgement"), { look: "plain" }),
          ]
        : [
            h("span.muted", "Not acknowledged"),
            operates && action("Acknowledge", acknowledge, { look: "primary" }),
          ],
    );
    fill(notes, all.map(note));
  }

  async function addNote(values, element) {
    await change("POST", "notes", values);
    element.elements.text.value = "";
  }

  show(event);
  const text = h("textarea", { id: "field-note", name: "text", rows: 2, maxlength: 2000, required: true });
  return card(
    "Acknowledgement and notes",
    {},
    standing,
    notes,
    operates
      ? form(addNote, field("Note", text), h("div.inline", author, h("button.button", "Add note")))
      : operatorsOnly("acknowledge or annotate"),
  );
}
