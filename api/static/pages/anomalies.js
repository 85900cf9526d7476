// Do an instrument's anomalies coincide with trains?

import { href, remember } from "../address.js";
import { fill, h } from "../dom.js";
import { download, hub, send } from "../hub.js";
import { SECOND, clock, date, ms, stamp } from "../time.js";
import { STATES, badge } from "../ui/badges.js";
import { action, field, form, input, numberInput, row, select, submit } from "../ui/forms.js";
import { card, tile, tiles, verdict } from "../ui/layout.js";
import { longTable, twoLines } from "../ui/table.js";
import { NONE, count, fixed } from "../units.js";
import { placeField } from "./places.js";
import { narrowingFields, questionHeading } from "./question.js";

const DATE_ORDERS = [
  ["", "As the file shows"],
  ["dmy", "Day first"],
  ["mdy", "Month first"],
];

function chanceVerdict({ tested, more_than_chance, sentence }) {
  if (!tested) return verdict("no_data", "There is no telling", h("p", sentence));
  const [state, title] = more_than_chance
    ? ["disturbed", "They coincide with trains more often than chance"]
    : ["not_judged", "No link with trains is shown"];
  return verdict(state, title, h("p", sentence));
}

function results(marked, asked, upload) {
  const { chance, tolerance_s } = marked;
  const around = (time, sign) => stamp(ms(time) + sign * tolerance_s * SECOND);
  const closer = ({ time }) =>
    href("ask", {
      ...asked,
      tolerance_s: null,
      date_order: null,
      start: around(time, -1),
      end: around(time, 1),
    });
  const marks = longTable(
    "Anomalies",
    [
      ["Time", (mark) => twoLines(h("a", { href: closer(mark) }, clock(mark.time)), date(mark.time))],
      ["Line", (mark) => mark.line, "number"],
      ["Answer", (mark) => badge(mark.answer), "state"],
      ["Train passing", ({ train }) => (train == null ? "Not known" : train ? "Yes" : "No")],
      ["Why", (mark) => mark.sentence, "prose"],
    ],
    { wordsOf: (mark) => `${STATES[mark.answer][0]} ${mark.sentence}`, parameter: "find" },
  );
  marks.show(marked.anomalies);
  const save = action("Marked CSV", () => download("coincidence/anomalies.csv", asked, upload), {
    picture: "download",
  });
  return [
    chanceVerdict(chance),
    tiles(
      tile(
        "With a train",
        chance.tested ? [count(chance.with_train), h("small", ` of ${count(chance.tested)}`)] : NONE,
        chance.tested > 0 && `Chance would give ${fixed(chance.expected)}`,
      ),
      tile("Disturbed", count(marked.disturbed)),
      tile("Quiet", count(marked.quiet)),
      tile("No data", count(marked.no_data)),
    ),
    card("Each time", { actions: save }, marks),
  ];
}

export function anomaliesPage(query) {
  const shown = h("div.pile");
  async function check({ file, ...asked }, element) {
    const upload = new FormData();
    upload.append("file", file);
    fill(shown);
    remember({ ...Object.fromEntries(new FormData(element)), file: null });
    fill(shown, results(await send("POST", "coincidence/anomalies", upload, asked), asked, upload));
  }
  return [
    questionHeading(query),
    h(
      "section.card",
      form(
        check,
        row(
          placeField(query),
          field(
            "File of times",
            input("file", null, { type: "file", required: true, accept: ".csv,.txt,.tsv,.xls,.xlsx" }),
            `CSV or a spreadsheet, up to 2000 times. With no zone, ${hub.site.timezone} time.`,
          ),
          field(
            "Tolerance, s",
            numberInput("tolerance_s", query.tolerance_s ?? 2, { min: 0.1, max: 600 }),
            "How far each time may be off.",
          ),
          field("Dates like 01/02/2026", select("date_order", DATE_ORDERS, query.date_order)),
        ),
        narrowingFields(query),
        h("div", submit("Check the times")),
      ),
    ),
    shown,
  ];
}
