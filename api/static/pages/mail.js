// What was sent, held or failed, and why.

import { eventHref } from "../address.js";
import { h } from "../dom.js";
import { get, hub } from "../hub.js";
import { clock, date, shortMoment } from "../time.js";
import { STATES, badge } from "../ui/badges.js";
import { field, filters, input, select } from "../ui/forms.js";
import { empty, heading, later, notice, tabs } from "../ui/layout.js";
import { pager, table, twoLines } from "../ui/table.js";

const PAGE = 25;
const LOG_STATES = ["sent", "held", "queued", "failed", "silenced", "dropped"];

export const mailHeading = () => [
  heading("Mail and silences", { about: "What was sent, held or failed, and why." }),
  tabs(["Mail log", "mail"], ["Silences", "silences"]),
  !hub.site.mail && notice("warn", "This hub sends no mail: its configuration has no [mail] section."),
];

function reasons(entry) {
  const more = [
    entry.detail,
    entry.until && `Until ${shortMoment(entry.until)}`,
    entry.attempts > 1 && `${entry.attempts} attempts`,
  ];
  return twoLines(entry.why, more.filter(Boolean).join(" · "));
}

export const mailTable = (entries) =>
  table(
    "Mail",
    [
      ["Time", (entry) => twoLines(clock(entry.time), date(entry.time))],
      ["State", (entry) => badge(entry.state), "state"],
      [
        "Mail",
        (entry) =>
          twoLines(
            entry.event_id ? h("a", { href: eventHref(entry.event_id) }, entry.subject) : entry.subject,
            `To ${entry.recipient ?? "everyone"}`,
          ),
        "prose",
      ],
      ["Why", reasons, "prose"],
    ],
    entries,
  );

export function mailPage({ state, recipient, cursor }) {
  async function log() {
    const { entries, next_cursor } = await get("mail/log", { state, recipient, cursor, limit: PAGE });
    return entries.length
      ? [mailTable(entries), pager(next_cursor)]
      : empty(state || recipient ? "No mail matches" : "No mail yet", "The log keeps 30 days.");
  }
  return [
    mailHeading(),
    filters(
      field(
        "State",
        select("state", [["", "Any"], ...LOG_STATES.map((each) => [each, STATES[each][0]])], state),
      ),
      hub.session.may_operate && field("Recipient", input("recipient", recipient)),
    ),
    h("section.card", later(log)),
  ];
}
