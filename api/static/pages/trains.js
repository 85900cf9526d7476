// Train runs: each train, as all the stations saw it.

import { href, runHref } from "../address.js";
import { h } from "../dom.js";
import { download, get } from "../hub.js";
import { clock, date, zoneName } from "../time.js";
import { badge, direction } from "../ui/badges.js";
import { action, field, filters, select, timeInput } from "../ui/forms.js";
import { empty, footnote, heading, later } from "../ui/layout.js";
import { pager, table, twoLines } from "../ui/table.js";
import { NONE, chance, fixed } from "../units.js";

const PAGE = 25;

const uncertain = (value, sigma) =>
  value == null ? NONE : [value, sigma != null && h("small.sigma", ` ± ${fixed(Math.max(sigma, 0.1))}`)];
export const speedOf = (run) => uncertain(run.speed_mph && fixed(run.speed_mph), run.speed_sigma_mph);
export const carsOf = (run) => uncertain(run.cars, run.cars_sigma);
export const certainty = ({ direction_confidence: share }) => share != null && `${chance(share)} sure`;

const COLUMNS = [
  ["First seen", (run) => twoLines(h("a", { href: runHref(run.id) }, clock(run.start)), date(run.start))],
  ["Direction", (run) => twoLines(direction(run.direction), certainty(run)), "plain"],
  ["Speed, mph", speedOf, "number"],
  ["Cars", carsOf, "number"],
  ["Stations", (run) => run.passes.length, "number"],
  ["Remarks", (run) => run.roughness && twoLines(badge("rough"), run.roughness), "prose"],
];

export function trainsPage(query) {
  const { direction: way, rough, start, end } = query;
  const wanted = { direction: way, rough, start, end };
  async function list() {
    const { runs, next_cursor } = await get("runs", { ...wanted, limit: PAGE, cursor: query.cursor });
    if (runs.length)
      return [
        table("Trains", COLUMNS, runs),
        footnote("± is one standard deviation. A train that only one place saw has no speed."),
        pager(next_cursor),
      ];
    return Object.values(wanted).some(Boolean)
      ? empty("No trains match", h("a", { href: href("runs") }, "Clear the filters"))
      : empty("No trains yet", "A train appears once a station with a position on the line has seen it.");
  }
  return [
    heading("Trains", {
      about: "Each train as all the stations saw it, newest first.",
      actions: action("Export CSV", () => download("runs.csv", wanted), { picture: "download" }),
    }),
    filters(
      field(
        "Direction",
        select(
          "direction",
          [
            ["", "Either"],
            ["northbound", "Northbound"],
            ["southbound", "Southbound"],
          ],
          way,
        ),
      ),
      field(
        "Wheels",
        select(
          "rough",
          [
            ["", "Any"],
            ["true", "Flagged as rough"],
            ["false", "Not flagged"],
          ],
          rough,
        ),
      ),
      field(`From (${zoneName()})`, timeInput("start", start)),
      field("Until", timeInput("end", end)),
    ),
    h("section.card", later(list)),
  ];
}
