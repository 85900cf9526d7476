// Silences hold mail back during maintenance.

import { h } from "../dom.js";
import { buildingName, get, hub, monitoredBuildings, send } from "../hub.js";
import { period, zoneName } from "../time.js";
import { badge } from "../ui/badges.js";
import {
  action,
  field,
  form,
  input,
  named,
  numberInput,
  row,
  select,
  submit,
  timeInput,
} from "../ui/forms.js";
import { card, empty, later, notice, operatorsOnly } from "../ui/layout.js";
import { table, twoLines } from "../ui/table.js";
import { mailHeading } from "./mail.js";
import { authorField } from "./remarks.js";

const LONGEST_HOURS = 31 * 24;

export function silencesPage() {
  const operates = hub.session.may_operate;

  async function end({ id }) {
    await send("DELETE", `silences/${id}`);
    await list.load();
  }

  async function add(values, element) {
    await send("POST", "silences", values);
    element.elements.reason.value = "";
    await list.load();
    return notice("good", "The silence is set.");
  }

  const list = later(async () => {
    const { silences } = await get("silences");
    if (!silences.length) return empty("No silences");
    return table(
      "Silences",
      [
        ["Building", ({ building }) => (building ? buildingName(building) : "All buildings")],
        ["State", (silence) => badge(silence.state), "state"],
        ["When", (silence) => period(silence.start, silence.end), "prose"],
        ["Reason", (silence) => twoLines(silence.reason, silence.author), "prose"],
        operates && [
          "Change",
          (silence) =>
            silence.state !== "ended" &&
            action(silence.state === "active" ? "End now" : "Cancel", () => end(silence)),
        ],
      ],
      silences,
    );
  });

  const newSilence = () =>
    form(
      add,
      row(
        field("Building", select("building", [["", "All buildings"], ...named(monitoredBuildings())])),
        field(`From (${zoneName()})`, timeInput("start"), "Empty means now."),
        field("Hours", numberInput("hours", 4, { min: 0.1, max: LONGEST_HOURS, required: true })),
      ),
      row(
        field("Reason", input("reason", null, { required: true, placeholder: "Rail grinding" })),
        authorField(),
      ),
      h("div", submit("Silence")),
    );

  return [
    mailHeading(),
    card(
      "Silences",
      { about: "A silence holds back mail. Recording and verdicts go on." },
      list,
      !operates && operatorsOnly("set or end a silence"),
    ),
    operates && card("New silence", {}, newSilence()),
  ];
}
