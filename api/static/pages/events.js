// Finding events.

import { changed, go, href } from "../address.js";
import { h } from "../dom.js";
import { download, get, hub, monitoredBuildings, now, send } from "../hub.js";
import { iso, shortMoment } from "../time.js";
import { action, checkbox, field, filters, named, periodFields, select } from "../ui/forms.js";
import { empty, footnote, heading, later } from "../ui/layout.js";
import { pager } from "../ui/table.js";
import { counted } from "../units.js";
import { eventTable } from "./event-table.js";
import { typedAuthor } from "./remarks.js";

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

const ACKNOWLEDGED = [
  ["", "Either"],
  ["false", "Not yet"],
  ["true", "Yes"],
];
const ORDERS = [
  ["", "Newest first"],
  ["excess", "Greatest excess first"],
];

function wantedBy({ building, channel, kind, verdict, acknowledged, start, end }) {
  const standing = ["confirmed", "candidate"].includes(verdict) && {
    verdict: "exceeds",
    confirmed: verdict === "confirmed",
  };
  const what = kind === "over_limit" ? { watch: kind } : { kind };
  return { building, channel, ...what, verdict, acknowledged, start, end, ...standing };
}

/** The events with a box to tick for each, and the buttons that acknowledge them. */
function triage(events, wanted, shownAt) {
  const choice = (event) => !event.acknowledgement && checkbox("Select", "event", event.id, false);
  const listed = eventTable(events, { choice });
  const boxes = [...listed.querySelectorAll("input")];
  async function acknowledge(body, chosen) {
    await send("POST", "acknowledgements", { author: typedAuthor(), ...body }, chosen);
    go(changed({}));
  }
  async function selectAll() {
    const checked = !boxes.every((box) => box.checked);
    for (const box of boxes) box.checked = checked;
  }
  const selected = () => acknowledge({ event_ids: boxes.filter((box) => box.checked).map((box) => box.value) });
  const all = async () =>
    confirm("Acknowledge every event that these filters choose, on all pages?") &&
    acknowledge({}, { ...wanted, end: wanted.end ?? iso(shownAt) });
  return [
    h(
      "div.actions.triage",
      boxes.length > 0 && action(`Select these ${counted(boxes.length, "event")}`, selectAll),
      boxes.length > 0 && action("Acknowledge selected", selected, { look: "primary" }),
      Object.values(wanted).some(Boolean) && action("Acknowledge all that match", all),
    ),
    listed,
  ];
}

export function eventsPage(query) {
  const wanted = wantedBy(query);
  async function list() {
    const [{ order, cursor }, shownAt] = [query, now()];
    const { events, next_cursor, expired_until } = await get("events", { ...wanted, order, limit: PAGE, cursor });
    const removed =
      expired_until &&
      `Other disturbances that exceeded nothing have been removed up to ${shortMoment(expired_until)}.`;
    if (events.length)
      return [
        hub.session.may_operate ? triage(events, wanted, shownAt) : eventTable(events),
        pager(next_cursor, order === "excess" ? ["Greatest", "Smaller"] : undefined),
        removed && footnote(removed),
      ];
    if (removed) return empty("No events are kept that match", removed);
    return Object.values(wanted).some(Boolean)
      ? empty("No events match", h("a", { href: href("events") }, "Clear the filters"))
      : empty("No events yet", "An event appears within a minute of its passage.");
  }
  return [
    heading("Events", {
      about: "Every passage and disturbance at every sensor.",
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
      field("Acknowledged", select("acknowledged", ACKNOWLEDGED, query.acknowledged)),
      field("Order", select("order", ORDERS, query.order)),
      periodFields(query),
    ),
    h("section.card", later(list)),
  ];
}
