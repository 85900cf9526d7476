// A day's or a month's report as a PDF, and the record as files.

import { remember } from "../address.js";
import { h } from "../dom.js";
import { download, monitoredBuildings, now } from "../hub.js";
import { MINUTE, local, zoneName } from "../time.js";
import { field, form, input, named, row, select, submit, timeInput } from "../ui/forms.js";
import { card, columns, heading, notice } from "../ui/layout.js";
import { placeField } from "./places.js";

const FILES = [
  ["levels.csv", "One-second levels, CSV (up to 6 hours)"],
  ["levels/grid.csv", "Mean and highest levels, CSV (any period)"],
  ["events.csv", "Events, CSV"],
  ["waveform.mseed", "Waveform as recorded, miniSEED (up to 1 hour)"],
  ["waveform.wav", "Waveform as recorded, WAV (up to 1 hour)"],
];

const saved = () => notice("good", "Saved to your downloads.");

function reportForm(query) {
  const today = local(now()).slice(0, 10);
  const day = field("Day", input("day", query.day ?? today, { type: "date", max: today, required: true }));
  const month = field(
    "Month",
    input("month", query.month ?? today.slice(0, 7), {
      type: "month",
      max: today.slice(0, 7),
      pattern: "\\d{4}-\\d\\d",
      placeholder: "YYYY-MM",
      required: true,
    }),
  );
  const length = select(
    "length",
    [
      ["day", "A day"],
      ["month", "A month"],
    ],
    query.month && "month",
    { name: null, onchange: showChosen },
  );
  function showChosen() {
    for (const each of [day, month]) {
      const control = each.querySelector("input");
      each.hidden = control.disabled = control.name !== length.value;
    }
  }
  async function make(values) {
    remember({ day: null, month: null, building: null, ...values });
    await download("report.pdf", values);
    return saved();
  }
  showChosen();
  return form(
    make,
    row(field("Report on", length), day, month),
    field(
      "Buildings",
      select("building", [["", "All monitored buildings"], ...named(monitoredBuildings())], query.building),
    ),
    h("div", submit("Make the PDF")),
  );
}

function dataForm(query) {
  const minute = (time) => local(time).slice(0, 16);
  const place = placeField(query);
  // The report's form has a field of the same name.
  place.firstChild.htmlFor = place.lastChild.id = "field-data-place";
  async function save({ file, ...wanted }) {
    await download(file, wanted);
    return saved();
  }
  return form(
    save,
    place,
    field("What", select("file", FILES)),
    row(
      field(`From (${zoneName()})`, timeInput("start", minute(now() - 10 * MINUTE), { required: true })),
      field("Until", timeInput("end", minute(now()), { required: true })),
    ),
    h("div", submit("Download")),
  );
}

export const reportsPage = (query) => [
  heading("Reports", { about: "The record, for a client's file or your own analysis." }),
  columns(
    card(
      "Monitoring report",
      {
        about:
          "Coverage, train counts, exceedances, spectra against thresholds, predictions and baseline, ambient, calibration and method.",
      },
      reportForm(query),
    ),
    card(
      "Data",
      {
        about:
          "Levels, events and waveforms of one building, as files. In files, levels are in VdB: decibels over 1 µin/s (0.0254 µm/s). Gaps stay gaps.",
      },
      dataForm(query),
    ),
  ),
];
