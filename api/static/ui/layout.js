// The pieces that pages are laid out with, and their loading, empty and error states.

import { currentPath, href } from "../address.js";
import { fill, h } from "../dom.js";
import { Refusal, isLeaving } from "../hub.js";
import { STATES, capital } from "./badges.js";
import { icon } from "./icons.js";

function shareButton() {
  const button = h("button.button.share", { type: "button", "aria-live": "polite", onclick: copy });
  const show = (picture, words) => fill(button, icon(picture), h("span", words));
  async function copy() {
    try {
      await navigator.clipboard.writeText(location.href);
      show("check", "Copied");
      setTimeout(show, 2000, "link", "Copy link");
    } catch {
      // A hub on plain HTTP may not use the clipboard.
      prompt("The link to this view:", location.href);
    }
  }
  show("link", "Copy link");
  return button;
}

/** `back` is the name and the path of the page above. */
export const heading = (title, { about, back, actions } = {}) =>
  h(
    "header.heading",
    h(
      "div",
      back && h("a.back", { href: href(back[1]) }, icon("left"), back[0]),
      h("h1", title),
      about && h("p", about),
    ),
    h("div.actions", actions, shareButton()),
  );

export const tabs = (...entries) =>
  h(
    "nav.tabs",
    { "aria-label": "Views" },
    entries.map(([name, path, query]) =>
      h("a", { href: href(path, query), "aria-current": path === currentPath() && "page" }, name),
    ),
  );

export const card = (title, { about, actions }, ...body) =>
  h(
    "section.card",
    { "aria-label": title },
    h("header", h("div", h("h2", title), about && h("p", about)), actions && h("div.actions", actions)),
    body,
  );

export const columns = (...cards) => h("div.columns", cards);
export const mainAndSide = (main, side) => h("div.columns.uneven", h("div.pile", main), h("div.pile", side));

export const tile = (name, value, note) =>
  h("div.tile", h("dt", name), h("dd.value", value), h("dd.note", note));
export const tiles = (...all) => h("dl.tiles", all);

/** Pairs of a name and a value. One with no value is left out. */
export const facts = (...pairs) =>
  h(
    "dl.facts",
    pairs
      .filter(([, value]) => value != null && value !== false)
      .map(([name, value]) => [h("dt", name), h("dd", value)]),
  );

const NOTICE_SHAPES = { info: "info", good: "check", warn: "diamond", bad: "alarm" };
export const notice = (tone, ...words) => h(`div.notice.${tone}`, icon(NOTICE_SHAPES[tone]), h("div", words));

/** A page's main finding. */
export function verdict(state, title, ...body) {
  const [words, tone, shape] = STATES[state];
  return h(
    `section.verdict.${tone}`,
    { "aria-label": "Verdict" },
    icon(shape),
    h("div", h("h2", title ?? words), body),
  );
}

export const empty = (title, ...words) => h("div.empty", h("b", title), words.length > 0 && h("p", words));
export const loading = () => h("div.loading", { role: "status" }, "Loading…");
export const footnote = (...words) => h("p.footnote", words);

export const sentence = (text) => capital(text) + (/[.?!]$/.test(text) ? "" : ".");

export function failure(error, retry) {
  const refused = error instanceof Refusal;
  if (!refused) reportError(error);
  const passing = !refused || error.status === 0 || error.status === 429 || error.status >= 500;
  const again = retry && passing && h("button.button", { type: "button", onclick: retry }, "Try again");
  return h(
    "div.failure",
    { role: "alert" },
    notice("bad", sentence(refused ? error.message : "the dashboard failed to show this"), again),
  );
}

/** A part of a page that loads by itself, and fails by itself. `.load()` loads it anew. */
export function later(make) {
  const box = h("div.later", loading());
  let latest = null;
  box.load = async () => {
    box.ariaBusy = "true";
    const mine = make().catch((error) => (isLeaving(error) ? null : failure(error, box.load)));
    latest = mine;
    const elements = await mine;
    if (mine !== latest) return;
    if (elements !== box.firstChild) fill(box, elements);
    box.ariaBusy = "false";
  };
  box.load();
  return box;
}

export const signInHref = () =>
  href("sign-in", { next: currentPath() === "sign-in" ? null : currentPath() + location.search });

export const operatorsOnly = (what) =>
  footnote(h("a", { href: signInHref() }, "Sign in"), ` with an operator token to ${what}.`);
