// Train runs: each train, as all the stations saw it.

import { eventHref, href, runHref } from "../address.js";
import { h } from "../dom.js";
import { download, get, hub } from "../hub.js";
import { clock, date } from "../time.js";
import { badge, capital, direction, margin } from "../ui/badges.js";
import { action, field, filters, periodFields, select } from "../ui/forms.js";
import { empty, footnote, heading, later } from "../ui/layout.js";
import { pager, table, twoLines } from "../ui/table.js";
import { NONE, chance, directionName, fixed, levelWithUnit, speed, speedUnit } from "../units.js";
import { eventTable } from "./event-table.js";
import { vehicleWords } from "./fleet.js";

const PAGE = 25;

const uncertain = (value, sigma) =>
  value == null ? NONE : [value, sigma != null && h("small.sigma", ` ± ${fixed(Math.max(sigma, 0.1))}`)];
export const speedOf = (run) =>
  uncertain(run.speed_mph && fixed(speed(run.speed_mph)), speed(run.speed_sigma_mph));
export const carsOf = (run) => uncertain(run.cars, run.cars_sigma);
export const certainty = ({ direction_confidence: share }) => share != null && `${chance(share)} sure`;

function worstLevel({ worst }) {
  if (!worst) return NONE;
  const words = [worst.place_name, worst.level_vdb != null && levelWithUnit(worst.level_vdb)];
  return twoLines(h("a", { href: eventHref(worst.event_id) }, margin(worst)), words.filter(Boolean).join(", "));
}

const columns = (runs) => [
  ["First seen", (run) => twoLines(h("a", { href: runHref(run.id) }, clock(run.start)), date(run.start))],
  ["Direction", (run) => twoLines(direction(run.direction), certainty(run)), "plain"],
  [`Speed, ${speedUnit()}`, speedOf, "number"],
  ["Cars", carsOf, "number"],
  ["Stations", (run) => run.passes.length, "number"],
  runs.some((run) => run.vehicle) && ["Vehicle", (run) => (run.vehicle ? vehicleWords(run.vehicle) : NONE), "prose"],
  ["Worst verdict", (run) => run.worst && badge(run.worst.standing), "state"],
  ["Worst level", worstLevel, "prose"],
  ["Remarks", (run) => run.roughness && twoLines(badge("rough"), run.roughness), "prose"],
];

const noMatch = () => empty("No trains match", h("a", { href: href("runs") }, "Clear the filters"));

/** For where no train was followed along the line. */
async function passages({ start, end, cursor }) {
  const { events, next_cursor } = await get("events", { kind: "train", start, end, limit: PAGE, cursor });
  if (!events.length)
    return start || end
      ? noMatch()
      : empty("No trains yet", "A train appears within a minute of its passage.");
  return [
    eventTable(events, { label: "Trains" }),
    footnote(
      "Each row is one train at one sensor. Direction and speed take sensors at two places along the line.",
    ),
    pager(next_cursor),
  ];
}

const passagesPage = ({ start, end, cursor }) => [
  heading("Trains", {
    about: "Each passage, newest first.",
    actions: action("Export CSV", () => download("events.csv", { kind: "train", start, end }), {
      picture: "download",
    }),
  }),
  filters(periodFields({ start, end })),
  h(
    "section.card",
    later(() => passages({ start, end, cursor })),
  ),
];

export function trainsPage(query) {
  if (!hub.site.follows_trains) return passagesPage(query);
  const { direction: way, rough, start, end } = query;
  const wanted = { direction: way, rough, start, end };
  async function list() {
    const { runs, next_cursor } = await get("runs", { ...wanted, limit: PAGE, cursor: query.cursor });
    if (runs.length)
      return [
        table("Trains", columns(runs), runs),
        footnote("± is one standard deviation. A train that only one place saw has no speed."),
        pager(next_cursor),
      ];
    return way || rough ? noMatch() : passages(query);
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
            ["northbound", capital(directionName("northbound"))],
            ["southbound", capital(directionName("southbound"))],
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
      periodFields(query),
    ),
    h("section.card", later(list)),
  ];
}
