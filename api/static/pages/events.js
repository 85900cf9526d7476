// Finding events.

import { href } from "../address.js";
import { h } from "../dom.js";
import { download, get, monitoredBuildings } from "../hub.js";
import { zoneName } from "../time.js";
import { action, field, filters, named, select, timeInput } from "../ui/forms.js";
import { empty, heading, later } from "../ui/layout.js";
import { pager } from "../ui/table.js";
import { eventTable } from "./event-table.js";

const PAGE = 25;
const KINDS = [
  ["", "Any"],
  ["train", "Trains"],
  ["other", "Other disturbances"],
  ["over_limit", "Levels over a limit"],
];
const VERDICTS = [
  ["", "Any"],
  ["exceeds", "Any exceedance"],
  ["confirmed", "Confirmed exceedance"],
  ["candidate", "Candidate"],
  ["inconclusive", "Inconclusive"],
  ["complies", "Complies"],
];

function wantedBy({ building, channel, kind, verdict, start, end }) {
  const standing = ["confirmed", "candidate"].includes(verdict) && {
    verdict: "exceeds",
    confirmed: verdict === "confirmed",
  };
  const what = kind === "over_limit" ? { watch: kind } : { kind };
  return { building, channel, ...what, verdict, start, end, ...standing };
}

export function eventsPage(query) {
  const wanted = wantedBy(query);
  async function list() {
    const { events, next_cursor } = await get("events", { ...wanted, limit: PAGE, cursor: query.cursor });
    if (events.length) return [eventTable(events), pager(next_cursor)];
    return Object.values(wanted).some(Boolean)
      ? empty("No events match", h("a", { href: href("events") }, "Clear the filters"))
      : empty("No events yet", "An event appears within a minute of its passage.");
  }
  return [
    heading("Events", {
      about: "Every passage and disturbance at every sensor, newest first.",
      actions: action("Export CSV", () => download("events.csv", wanted), { picture: "download" }),
    }),
    filters(
      query.channel
        ? field("Channel", select("channel", [["", "All"]], query.channel))
        : field(
            "Building",
            select("building", [["", "All"], ...named(monitoredBuildings())], query.building),
          ),
      field("Kind", select("kind", KINDS, query.kind)),
      field("Verdict", select("verdict", VERDICTS, query.verdict)),
      field(`From (${zoneName()})`, timeInput("start", query.start)),
      field("Until", timeInput("end", query.end)),
    ),
    h("section.card", later(list)),
  ];
}
