// What the forms that ask about a floor share.

import { h } from "../dom.js";
import { hub } from "../hub.js";
import { badge } from "../ui/badges.js";
import { field, input, numberInput, row, select } from "../ui/forms.js";
import { heading, tabs } from "../ui/layout.js";
import { terms } from "../ui/terms.js";
import { unitId } from "../units.js";
import { placeOf } from "./places.js";

export function narrowingOf({ low_hz, high_hz, criterion, limit_vdb, limit_um_s, metric }) {
  const limit = limit_um_s ? `${limit_um_s} um/s` : limit_vdb;
  return { low_hz, high_hz, criterion, limit_vdb: limit, metric: limit && metric };
}

/** An open verdict is not missing data. */
export const answerState = ({ answer, inconclusive }) => (inconclusive ? "inconclusive" : answer);
export const gradeBadge = ({ grade }) => badge(grade ?? "no_grade");

export const questionHeading = (query) => [
  heading("Did the ground move?", {
    about: "Check an experiment against the record. Missing data is never taken for quiet.",
  }),
  tabs(["One period", "ask", placeOf(query)], ["A list of times", "anomalies", placeOf(query)]),
];

/** A link keeps the unit that its limit was typed in. */
export function ownLimitField(label, query) {
  return query.limit_um_s || (unitId() === "um" && !query.limit_vdb)
    ? field(`${label}, µm/s`, input("limit_um_s", query.limit_um_s), "3, or by band 8:2.5,63:1.5")
    : field(`${label}, VdB`, input("limit_vdb", query.limit_vdb), "42, or by band 8:40,63:35");
}

/** The `first` choices of criterion come before the standard ones that `fits`. */
export function limitFields(query, first, fits) {
  const criteria = hub.site.criteria.filter(fits).map(({ id, name }) => [id, name]);
  return row(
    field("Lowest frequency, Hz", numberInput("low_hz", query.low_hz, { min: 0.01 })),
    field("Highest frequency, Hz", numberInput("high_hz", query.high_hz, { min: 0.01 })),
    field("Criterion", select("criterion", [...first, ...criteria], query.criterion)),
    ownLimitField("Or your own limit", query),
    field(
      "Your limit holds for",
      select(
        "metric",
        [
          ["", "Any one second"],
          ["passage_mean", "Any nine seconds"],
        ],
        query.metric,
      ),
    ),
  );
}

export function narrowingFields(query) {
  const hasThresholds = hub.site.buildings.some(({ threshold }) => threshold.bands_hz.length);
  const first = [
    ["", "The usual ambient"],
    ...(hasThresholds ? [["threshold", "The building's threshold"]] : []),
  ];
  return h(
    "details.more",
    { open: Object.values(narrowingOf(query)).some(Boolean) },
    h("summary", "Narrow it to a frequency range or a criterion"),
    limitFields(query, first, ({ bands_hz }) => bands_hz.length),
    terms("VC", "VdB"),
  );
}
