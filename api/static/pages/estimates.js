// Levels at buildings with no sensor, always marked as estimates.

import { buildingHref } from "../address.js";
import { h } from "../dom.js";
import { buildingName } from "../hub.js";
import { badge, worstBand } from "../ui/badges.js";
import { card } from "../ui/layout.js";
import { terms } from "../ui/terms.js";
import { count, signed } from "../units.js";

export const estimateWords = ({ worst_excess_db, worst_is_bound, sigma_db }) =>
  `${worst_is_bound ? "≲" : "≈"} ${signed(worst_excess_db, 0)} ± ${count(sigma_db)} dB`;

function entry({ id, estimate }) {
  const figure = estimate && h(estimate.worst_excess_db > 0 ? "b" : "span", estimateWords(estimate));
  return h(
    "li",
    h("a", { href: buildingHref(id) }, buildingName(id)),
    estimate
      ? h(
          "span.margin",
          { title: `From ${estimate.from_channel}` },
          figure,
          " ",
          h("span.muted", worstBand(estimate)),
        )
      : h("span.muted", "No estimate"),
  );
}

/** Each building is an `id`, with an `estimate` if it has one. The highest come first. */
export function estimatesCard(buildings) {
  const order = ({ estimate }) => estimate?.worst_excess_db ?? -1e3;
  const about =
    "Not measured: a near station's level plus the difference in the ground (LSR), against each threshold.";
  return (
    buildings.length > 0 &&
    card(
      "Buildings with no sensor",
      { about, actions: badge("estimate", "Estimates") },
      h("ul.estimates", buildings.toSorted((a, b) => order(b) - order(a)).map(entry)),
      terms("LSR", buildings.some(({ estimate }) => estimate?.worst_is_bound) && "≲"),
    )
  );
}
