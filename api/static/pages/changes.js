// The change log.

import { eventHref } from "../address.js";
import { h } from "../dom.js";
import { get } from "../hub.js";
import { clock, date, period, shortMoment } from "../time.js";
import { field, filters, input, select } from "../ui/forms.js";
import { empty, footnote, later } from "../ui/layout.js";
import { pager, table, twoLines } from "../ui/table.js";
import { settingsHeading } from "./settings.js";

const PAGE = 25;
const LONGEST_SHOWN = 140;
const KINDS = [
  ["", "Any"],
  ["limits", "Limits"],
  ["calibration", "Calibration"],
  ["channel", "Channels"],
  ["reprocessing", "Reprocessing"],
  ["drop", "Dropped periods"],
  ["baseline", "Baselines"],
  ["silence", "Silences"],
  ["acknowledgement", "Acknowledgements"],
  ["note", "Notes"],
  ["example", "Examples"],
  ["train_log", "Train logs"],
];
const OF_EVENTS = ["acknowledgement", "note", "example"];

function what({ kind, subject, what: words, reason, start, end }) {
  const title = subject && OF_EVENTS.includes(kind) ? h("a", { href: eventHref(subject) }, words) : words;
  const time = start && (end ? period(start, end) : `From ${shortMoment(start)}`);
  return [title, time && h("small", time), reason && h("small", `Why: ${reason}`)];
}

const value = (text) =>
  text?.length > LONGEST_SHOWN
    ? h("details", h("summary", `${text.slice(0, 40)}…`), h("small", text))
    : text && h("small", text);

const COLUMNS = [
  ["Time", (change) => twoLines(clock(change.time), date(change.time))],
  ["Who", (change) => change.who, "prose"],
  ["What", what, "prose"],
  ["Before", (change) => value(change.before), "prose"],
  ["After", (change) => value(change.after), "prose"],
];

export function changesPage({ kind, subject, cursor }) {
  async function list() {
    const { changes, next_cursor } = await get("changes", { kind, subject, cursor, limit: PAGE });
    if (!changes.length) return empty("No changes");
    return [
      table("Changes", COLUMNS, changes),
      footnote("Nothing in this log can be altered or removed from the dashboard or the API."),
      pager(next_cursor),
    ];
  }
  return [
    settingsHeading(),
    filters(field("Kind", select("kind", KINDS, kind)), field("Channel or event", input("subject", subject))),
    h("section.card", later(list)),
  ];
}
