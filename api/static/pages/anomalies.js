// Do an instrument's anomalies coincide with trains?

import { href, remember } from "../address.js";
import { fill, h } from "../dom.js";
import { download, hub, send } from "../hub.js";
import { clock, date, ms, stamp } from "../time.js";
import { STATES } from "../ui/badges.js";
import { action, field, form, input, numberInput, row, select, submit } from "../ui/forms.js";
import { card, tile, tiles, verdict } from "../ui/layout.js";
import { longTable, twoLines } from "../ui/table.js";
import { terms } from "../ui/terms.js";
import { NONE, count, fixed } from "../units.js";
import { sizeWords } from "./event-table.js";
import { placeField } from "./places.js";
import { answerState, gradeBadge, narrowingFields, narrowingOf, questionHeading } from "./question.js";

const DATE_ORDERS = [
  ["", "As the file shows"],
  ["dmy", "Day first"],
  ["mdy", "Month first"],
  ["ymd", "Year first"],
];

function chanceVerdict({ tested, more_than_chance, sentence }) {
  if (!tested) return verdict("no_data", "There is no telling", h("p", sentence));
  const [state, title] = more_than_chance
    ? ["disturbed", "They coincide with trains more often than chance"]
    : ["not_judged", "No link with trains is shown"];
  return verdict(state, title, h("p", sentence));
}

function results(marked, typed, asked, upload) {
  const { chance } = marked;
  const closer = ({ start, end }) =>
    href("ask", { ...typed, tolerance_s: null, date_order: null, start: stamp(start), end: stamp(end) });
  const isMinute = ({ time, start, end }) => ms(start) + ms(end) !== 2 * ms(time);
  const when = (mark) => (isMinute(mark) ? clock(mark.time).slice(0, 5) : clock(mark.time));
  const marks = longTable(
    "Anomalies",
    [
      ["Time", (mark) => twoLines(h("a", { href: closer(mark) }, when(mark)), date(mark.time))],
      ["Grade", gradeBadge, "state"],
      ["Highest second", (mark) => (mark.level_vdb == null ? NONE : sizeWords(mark.level_vdb, mark.band_hz))],
      ["Answer", (mark) => STATES[answerState(mark)][0]],
      ["Train passing", ({ train }) => (train == null ? "Not known" : train ? "Yes" : "No")],
      ["Line", (mark) => mark.line, "number"],
      ["Why", (mark) => mark.sentence, "prose"],
    ],
    {
      wordsOf: (mark) => `${mark.grade ?? ""} ${STATES[answerState(mark)][0]} ${mark.sentence}`,
      parameter: "find",
    },
  );
  marks.show(marked.anomalies);
  const save = action("Marked CSV", () => download("coincidence/anomalies.csv", asked, upload), {
    picture: "download",
  });
  const ungraded = marked.anomalies.filter(({ grade }) => !grade).length;
  const about = marked.to_the_minute > 0 && "A time with no seconds stands for its whole minute.";
  return [
    chanceVerdict(chance),
    tiles(
      tile(
        "With a train",
        chance.tested ? [count(chance.with_train), h("small", ` of ${count(chance.tested)}`)] : NONE,
        chance.tested > 0 && `Chance would give ${fixed(chance.expected)}`,
      ),
      tile(
        "Raised or rare",
        count(marked.raised + marked.rare),
        `${count(marked.rare)} rare. Chance raises one in ten`,
      ),
      tile("Usual", count(marked.usual), ungraded > 0 && `${count(ungraded)} with no grade`),
      tile(
        "Disturbed",
        count(marked.disturbed),
        `${count(marked.quiet)} quiet, ${count(marked.no_data)} not known`,
      ),
    ),
    card("Each time", { about, actions: save }, marks, terms("VdB")),
  ];
}

export function anomaliesPage(query) {
  const shown = h("div.pile");
  async function check({ file, ...typed }, element) {
    const asked = { ...typed, ...narrowingOf(typed), limit_um_s: null };
    const upload = new FormData();
    upload.append("file", file);
    fill(shown);
    remember({ ...Object.fromEntries(new FormData(element)), file: null });
    fill(shown, results(await send("POST", "coincidence/anomalies", upload, asked), typed, asked, upload));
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
            numberInput("tolerance_s", query.tolerance_s, { min: 0.1, max: 600, placeholder: 2 }),
            "How far each time may be off. 14:32 means that whole minute.",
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
