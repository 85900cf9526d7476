// Tables, and paging through them.

import { changed, currentQuery, remember } from "../address.js";
import { h, patch } from "../dom.js";
import { count } from "../units.js";
import { icon } from "./icons.js";
import { empty } from "./layout.js";

/**
 * A column is its title, a function from a row to its cell, and perhaps a class: "number" or "prose".
 * On a phone each row becomes a block, unless the table is a `grid` of figures. There a "state" goes beside
 * the first cell, and it and a "plain" cell need no title.
 */
export function table(label, columns, rows, { grid = false, key } = {}) {
  const shown = columns.filter(Boolean);
  const cell = (row, [title, content, look], n) =>
    h(n ? "td" : "th", { class: look, "data-title": title, scope: !n && "row" }, content(row));
  return h(
    "div.scroll",
    { role: "region", "aria-label": label, tabindex: grid && 0 },
    h(
      grid ? "table.grid" : "table.list",
      h(
        "thead",
        h(
          "tr",
          shown.map(([title, , look]) => h("th", { class: look, scope: "col" }, title)),
        ),
      ),
      h(
        "tbody",
        rows.map((row) =>
          h(
            "tr",
            { "data-key": key?.(row) },
            shown.map((each, n) => cell(row, each, n)),
          ),
        ),
      ),
    ),
  );
}

export const twoLines = (first, second) => [first, second && h("small", second)];

/** For a list that the hub pages with cursors. */
export function pager(nextCursor, [first, next] = ["Newest", "Older"]) {
  const onFirst = !currentQuery().cursor;
  if (onFirst && !nextCursor) return null;
  const link = (cursor, ...words) =>
    h("a.button", { href: changed({ cursor }), onclick: () => scrollTo(0, 0) }, words);
  return h(
    "nav.pager",
    { "aria-label": "More" },
    !onFirst && link(null, icon("left"), first),
    nextCursor && link(nextCursor, next, icon("right")),
  );
}

const SEARCH_FROM_ROWS = 16;
const ROWS_AT_ONCE = 50;

/** For a list that is all here, and may be hundreds long. `.show(rows)` fills it, as often as need be. */
export function longTable(label, columns, { wordsOf, key, parameter }) {
  let [all, most] = [[], ROWS_AT_ONCE];
  function onsearch() {
    remember({ [parameter]: search.value });
    box.show(all);
  }
  function showMore() {
    most += 4 * ROWS_AT_ONCE;
    box.show(all);
  }
  const search = h("input.search", {
    type: "search",
    placeholder: "Find by name or state",
    "aria-label": `Find in ${label}`,
    value: currentQuery()[parameter],
    oninput: onsearch,
  });
  const [body, more] = [h("div"), h("button.button.more", { type: "button", onclick: showMore })];
  const box = h("div", search, body, more);
  box.show = (rows) => {
    all = rows;
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter((row) => wordsOf(row).toLowerCase().includes(wanted));
    search.hidden = rows.length < SEARCH_FROM_ROWS && !wanted;
    more.hidden = found.length <= most;
    more.textContent = `Show more (${count(most)} of ${count(found.length)})`;
    patch(
      body,
      found.length
        ? table(label, columns, found.slice(0, most), { key })
        : empty(wanted ? "Nothing matches" : "None"),
    );
  };
  return box;
}
