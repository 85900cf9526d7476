// A list of events, as several pages show one.

import { eventHref } from "../address.js";
import { h } from "../dom.js";
import { clock, date } from "../time.js";
import { badge, capital, margin, tag } from "../ui/badges.js";
import { table, twoLines } from "../ui/table.js";
import { counted, directionName, levelWithUnit, speedWithUnit } from "../units.js";

export const trainWords = ({ direction, speed_mph, cars }) =>
  [
    direction && capital(directionName(direction)),
    speed_mph && speedWithUnit(speed_mph),
    cars && counted(cars, "car"),
  ]
    .filter(Boolean)
    .join(", ");

const WATCHED = { over_limit: "Level over a limit", machine: "Machine's start", rise: "Raised level" };

export const kindWords = (event) =>
  event.kind === "other"
    ? (WATCHED[event.watch?.what] ??
      (event.only_glitch ? "Instrument's glitch" : event.possible_train ? "Possible train" : "Other disturbance"))
    : event.trains > 1
      ? `${event.trains} trains at once`
      : "Train";

function remarks(event) {
  const tags = [
    event.origin === "borrowed" &&
      tag("Borrowed window", "Measured when other stations say that the train passed"),
    event.watch?.state === "ongoing" && tag("Still going on"),
    event.glitch && tag(capital(event.glitch), "A glitch of the instrument. What it spoils is left out"),
    event.clipped && tag("Clipped", "The true level is higher"),
    event.disturbed && tag("Disturbed", "Something else shook the floor at the same time"),
    event.example && tag("Example", "An operator has said whether it was a train"),
    event.acknowledgement && tag("Acknowledged"),
    event.notes.length > 0 && tag(counted(event.notes.length, "note")),
  ].filter(Boolean);
  return tags.length ? tags : null;
}

export const sizeWords = (vdb, hz) =>
  h("span.margin", levelWithUnit(vdb), " ", h("span.muted", `at ${hz} Hz`));

function highestSecond({ max_1s_vdb, bands_hz }) {
  const highest = Math.max(...max_1s_vdb.filter((vdb) => vdb != null));
  return (
    Number.isFinite(highest) &&
    twoLines(levelWithUnit(highest), `at ${bands_hz[max_1s_vdb.indexOf(highest)]} Hz`)
  );
}

export const eventTable = (events, { place = true, label = "Events", choice } = {}) =>
  table(
    label,
    [
      [
        "Time",
        (event) => twoLines(h("a", { href: eventHref(event.id) }, clock(event.centre)), date(event.centre)),
      ],
      place && [
        "Place",
        (event) => twoLines(event.building_name ?? event.channel, event.building && event.channel),
        "plain",
      ],
      ["What", (event) => twoLines(kindWords(event), trainWords(event)), "plain"],
      ["Highest second", highestSecond, "plain"],
      events.some(({ verdict }) => verdict) && [
        "Verdict",
        (event) => (event.verdict ? badge(event.standing) : h("small", "Not judged")),
        "state",
      ],
      events.some(({ verdict }) => verdict) && [
        "Against the limit",
        (event) => event.verdict && margin(event),
        "plain",
      ],
      events.some(remarks) && ["Remarks", remarks, "plain"],
      choice && ["Select", choice, "plain"],
    ],
    events,
  );
