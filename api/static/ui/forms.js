// Fields, buttons and forms.

import { currentPath, go, href } from "../address.js";
import { fill, h } from "../dom.js";
import { isLeaving } from "../hub.js";
import { local, zoneName } from "../time.js";
import { icon } from "./icons.js";
import { failure } from "./layout.js";

// Ids follow from names, so that focus can return to a control after the page is built anew.
const idOf = (name) => `field-${name}`.toLowerCase().replace(/\W+/g, "-");

export function field(label, control, hint) {
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h(
    "div.field",
    h("label", { for: control.id }, label),
    control,
    hint && h("small", { id: `${control.id}-hint` }, hint),
  );
}

export const input = (name, value, attributes) => h("input", { id: idOf(name), name, value, ...attributes });
export const numberInput = (name, value, attributes) =>
  input(name, value, { type: "number", step: "any", ...attributes });

/** The hub reads a time with no zone as the site's. A link may hold one with a zone. */
export function timeInput(name, value, attributes) {
  const zoned = /(Z|[+-]\d\d:\d\d)$/.test(value) && Date.parse(value);
  const shown = zoned ? local(value) : value?.replace(/^[\d-]{10}$/, "$&T00:00");
  return input(name, shown, { type: "datetime-local", step: /:\d\d:(?!00)/.test(shown) && 1, ...attributes });
}

export const periodFields = ({ start, end }) => [
  field(`From (${zoneName()})`, timeInput("start", start)),
  field("Until", timeInput("end", end)),
];

/** `options` are pairs of a value and its words. A link's value is kept even if it isn't among them. */
export function select(name, options, chosen, attributes) {
  const known = !chosen || options.some(([value]) => String(value) === String(chosen));
  const option = ([value, words]) =>
    h("option", { value, selected: String(value) === String(chosen) }, words);
  return h(
    "select",
    { id: idOf(name), name, ...attributes },
    options.map(option),
    !known && option([chosen, chosen]),
  );
}

export const checkbox = (label, name, value, checked) =>
  h("label.check", h("input", { type: "checkbox", name, value, checked }), label);

export const named = (things) =>
  things.map(({ id, name }) => [id, name]).sort((a, b) => a[1].localeCompare(b[1]));

/** A row of buttons of which at most one is pressed. `.press(value)` changes which. */
export function segments(label, options, chosen, choose) {
  const buttons = options.map(([value, words]) => {
    const onclick = () => {
      group.press(value);
      choose(value);
    };
    return h("button", { type: "button", id: idOf(`${label}-${value}`), onclick }, words);
  });
  const group = h("div.segments", { role: "group", "aria-label": label }, buttons);
  group.press = (value) => {
    for (const [n, button] of buttons.entries()) button.ariaPressed = String(options[n][0] === value);
  };
  group.press(chosen);
  return group;
}

export const submit = (words) => h("button.button.primary", { id: idOf(words) }, words);
export const iconButton = (picture, label, onclick) =>
  h("button.button.square", { type: "button", "aria-label": label, title: label, onclick }, icon(picture));

/** Runs `work` once at a time, and shows what it gives or why it failed. */
async function attempt(control, outcome, work) {
  if (control.ariaBusy === "true") return;
  control.ariaBusy = "true";
  fill(outcome);
  fill(outcome, await work().catch((error) => (isLeaving(error) ? null : failure(error))));
  control.ariaBusy = "false";
}

export function action(words, work, { picture, look } = {}) {
  const outcome = h("div.outcome");
  const onclick = () => attempt(button, outcome, async () => void (await work()));
  const button = h(
    "button.button",
    { type: "button", class: look, onclick },
    picture && icon(picture),
    words,
  );
  return h("div.action", button, outcome);
}

const valuesOf = (form) => Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== ""));

/** A form whose filled-in values go to `work`. */
export function form(work, ...children) {
  const outcome = h("div.outcome", { "aria-live": "polite" });
  function onsubmit(submission) {
    submission.preventDefault();
    attempt(element, outcome, () => work(valuesOf(element), element));
  }
  const element = h("form.form", { onsubmit }, children, outcome);
  return element;
}

/** A form whose values become the page's query. */
export const queryForm = (...children) =>
  form(async (values) => void go(href(currentPath(), values)), children);

/** The same as a row above a list. */
export function filters(...fields) {
  const element = queryForm(fields, submit("Apply"));
  element.className = "filters";
  element.ariaLabel = "Filters";
  return element;
}

export const row = (...fields) => h("div.fields", fields);
