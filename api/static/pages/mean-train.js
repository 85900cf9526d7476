// The verdict on each place's mean train.

import { stopHref } from "../charts/line-map.js";
import { h } from "../dom.js";
import { badge, margin } from "../ui/badges.js";
import { card } from "../ui/layout.js";
import { longTable, twoLines } from "../ui/table.js";
import { NONE, count, signed } from "../units.js";

const WORST_FIRST = ["exceeds", "inconclusive", "complies", undefined];

function interval(mean) {
  if (mean?.upper_excess_db == null) return NONE;
  const lower = mean.lower_excess_db == null ? "Up" : signed(mean.lower_excess_db);
  return `${lower} to ${signed(mean.upper_excess_db)} dB`;
}

const COLUMNS = [
  ["Place", (stop) => twoLines(h("a", { href: stopHref(stop) }, stop.name), stop.mean_train_channel)],
  [
    "Verdict",
    ({ mean_train: mean }) =>
      mean ? h("span", { title: mean.sentence }, badge(mean.verdict)) : h("small", "Being worked out"),
    "state",
  ],
  ["Against the limit", (stop) => margin(stop.mean_train)],
  ["95 % interval", (stop) => interval(stop.mean_train)],
  ["Passages", ({ mean_train: mean }) => (mean ? count(mean.passages) : NONE), "number"],
];

const worstFirst = ({ mean_train: a }, { mean_train: b }) =>
  WORST_FIRST.indexOf(a?.verdict) - WORST_FIRST.indexOf(b?.verdict) ||
  (b?.worst_excess_db ?? 0) - (a?.worst_excess_db ?? 0);

/** `.show(stops)` fills it. */
export function meanTrainsCard() {
  const rows = longTable("Mean trains by place", COLUMNS, {
    wordsOf: (stop) => `${stop.name} ${stop.mean_train?.verdict ?? ""}`,
    key: ({ id }) => id,
    parameter: "mean",
  });
  const about =
    "The energy mean of the last 24 hours. It gives an answer where single passages are lost in the ambient.";
  const box = card("Mean trains", { about }, rows);
  box.show = (stops) => {
    const judged = stops.filter((stop) => stop.mean_train || stop.mean_train_pending);
    rows.show(judged.sort(worstFirst));
    box.hidden = !judged.length;
  };
  return box;
}
