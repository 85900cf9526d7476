// What the two "did the ground move?" forms share.

import { h } from "../dom.js";
import { hub } from "../hub.js";
import { field, input, numberInput, row, select } from "../ui/forms.js";
import { heading, tabs } from "../ui/layout.js";
import { placeOf } from "./places.js";

export function narrowingOf({ low_hz, high_hz, criterion, limit_vdb, metric }) {
  return { low_hz, high_hz, criterion, limit_vdb, metric: limit_vdb && metric };
}

export const questionHeading = (query) => [
  heading("Did the ground move?", {
    about: "Check an experiment against the record. Missing data is never taken for quiet.",
  }),
  tabs(["One period", "ask", placeOf(query)], ["A list of times", "anomalies", placeOf(query)]),
];

export function narrowingFields(query) {
  const criteria = hub.site.criteria
    .filter(({ bands_hz }) => bands_hz.length)
    .map(({ id, name }) => [id, name]);
  return h(
    "details.more",
    { open: Object.values(narrowingOf(query)).some(Boolean) },
    h("summary", "Narrow it to a frequency range or a criterion"),
    row(
      field("Lowest frequency, Hz", numberInput("low_hz", query.low_hz, { min: 0.01 })),
      field("Highest frequency, Hz", numberInput("high_hz", query.high_hz, { min: 0.01 })),
      field(
        "Criterion",
        select(
          "criterion",
          [["", "The usual ambient"], ["threshold", "The building's threshold"], ...criteria],
          query.criterion,
        ),
      ),
      field("Or your own limit, VdB", input("limit_vdb", query.limit_vdb), "42, or by band 8:40,63:35"),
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
    ),
  );
}
