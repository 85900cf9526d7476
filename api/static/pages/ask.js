// Did the ground move in one period?

import { channelHref, eventHref, remember } from "../address.js";
import { flatLine, gridLine, levelLines, loudestMark } from "../charts/level-lines.js";
import { COLOURS } from "../charts/plot.js";
import { series, spectrum } from "../charts/spectrum.js";
import { h } from "../dom.js";
import { get, hub, now } from "../hub.js";
import { MINUTE, clock, date, duration, iso, local, ms, period, stamp } from "../time.js";
import { badge, capital } from "../ui/badges.js";
import { field, input, queryForm, row, submit } from "../ui/forms.js";
import { card, empty, footnote, later, tile, tiles, verdict } from "../ui/layout.js";
import { table, twoLines } from "../ui/table.js";
import { terms } from "../ui/terms.js";
import { NONE, count, levelWithUnit, overallVdb, percent, signed } from "../units.js";
import { eventTable, sizeWords } from "./event-table.js";
import { placeField, placeOf } from "./places.js";
import { answerState, narrowingFields, narrowingOf, questionHeading } from "./question.js";

const TIME_OF_DAY = /^\d{1,2}:/;
const [MOST_OPEN, MOST_LISTED, STEPS, LEAST_DRAWN_MS] = [5, 100, 900, 30_000];

function channelCard(found, answer) {
  const of = (name, kind, levels) => series(name, kind, found.bands_hz, levels);
  const map = h(
    "a.button",
    { href: channelHref(found.channel, { start: answer.start, end: answer.end }) },
    "Heat map",
  );
  return card(
    `Spectrum at ${found.channel}`,
    {
      about:
        "The usual ambient is the median at this time of day over the week before, or what a younger record has.",
      actions: [
        answer.channels.length > 1 &&
          badge(found.answer === "no_data" && answer.inconclusive ? "inconclusive" : found.answer),
        map,
      ],
    },
    found.measured_vdb.some((vdb) => vdb != null)
      ? spectrum("The period against the usual ambient").show(
          of("Usual ambient", "ambient", found.usual_vdb),
          of(answer.criterion, "limit", found.limit_vdb),
          of("Highest second", "peak", found.max_1s_vdb),
          of("Mean over the period", "own", found.measured_vdb),
        )
      : empty("Nothing was measured in this period"),
    found.unmeasured_hz.length > 0 &&
      found.coverage > 0 &&
      footnote(`Not measured at ${found.unmeasured_hz.join(", ")} Hz.`),
  );
}

function coverageNote({ missing_s, pending_s }) {
  const parts = [
    missing_s && `${duration(missing_s)} missing`,
    pending_s && `${duration(pending_s)} too recent to judge`,
  ];
  return parts.filter(Boolean).join(", ") || "Every second was measured";
}

const limitTile = ({ name, kept, worst_band_hz, worst_excess_db }) =>
  tile(
    `Limit: ${name}`,
    kept == null
      ? badge("no_data", "Not known")
      : kept
        ? badge("complies", "Kept")
        : badge("exceeds", "Not kept"),
    worst_excess_db != null && `${signed(worst_excess_db)} dB at ${worst_band_hz} Hz`,
  );

function answerBadge(answer) {
  if (answer.answer !== "disturbed") return badge(answerState(answer));
  // On real ground something nearly always stands out, which is no cause for alarm.
  if (!answer.criterion) return badge("watching", "Disturbed");
  const isCandidate = ({ standing }) => standing === "candidate";
  return badge(
    answer.trains_only && !answer.trains && answer.events.some(isCandidate) ? "candidate" : "disturbed",
  );
}

const LARGEST = [
  [
    "Time",
    (each) =>
      twoLines(
        each.event_id ? h("a", { href: eventHref(each.event_id) }, clock(each.time)) : clock(each.time),
        date(each.time),
      ),
  ],
  ["Highest second", (each) => sizeWords(each.level_vdb, each.band_hz)],
  ["Over the usual", (each) => (each.over_usual_db == null ? NONE : `${signed(each.over_usual_db, 0)} dB`)],
  ["Probably", (each) => capital(each.cause_words), "prose"],
];

const eventList = (label, events) =>
  events.length > 0 &&
  h(
    "details.figures",
    { open: events.length <= MOST_OPEN },
    h("summary", `${label} (${count(events.length)})`),
    eventTable(events, { label }),
  );

async function history({ start, end, loudest, channels, events, other_events, trains_only }) {
  const { channel, band_hz } = loudest;
  const spare = Math.max(0, LEAST_DRAWN_MS - (ms(end) - ms(start))) / 2;
  const range = [ms(start) - spare, ms(end) + spare];
  const grid = await get("levels/grid", { channel, start: iso(range[0]), end: iso(range[1]), steps: STEPS });
  const found = channels.find((each) => each.channel === channel);
  const [band, asked] = [grid.bands_hz.indexOf(band_hz), found.bands_hz.indexOf(band_hz)];
  const step = grid.step_s > 1 ? `, highest second in ${duration(grid.step_s)}` : "";
  const lines = [
    gridLine("All bands", { color: COLOURS.ambient, width: 1 }, grid, grid.mean_vdb, overallVdb),
    gridLine(
      `${band_hz} Hz${step}`,
      { color: COLOURS.own, width: 1.6 },
      grid,
      grid.max_vdb,
      (row) => row[band],
    ),
    flatLine(
      `Usual at ${band_hz} Hz`,
      { color: COLOURS.predicted, width: 1.4, dash: "dot" },
      found.usual_vdb[asked],
      range,
    ),
    flatLine(
      `Limit at ${band_hz} Hz`,
      { color: COLOURS.over, width: 1.4, dash: "dash" },
      trains_only ? null : found.limit_vdb[asked],
      range,
    ),
    loudestMark(loudest),
  ];
  const passing = [...events, ...other_events].filter((each) => each.channel === channel && !each.watch);
  return [
    levelLines("The level in the period", lines, range, { events: passing }),
    events.length >= MOST_LISTED && footnote(`Only the first ${MOST_LISTED} events are shaded.`),
  ];
}

async function answerTo(query) {
  const answer = await get("coincidence", {
    ...placeOf(query),
    ...narrowingOf(query),
    start: query.start,
    end: query.end,
  });
  // A time of day alone would mean another day to whoever opens the link tomorrow.
  for (const name of ["start", "end"])
    if (TIME_OF_DAY.test(query[name])) remember({ [name]: stamp(answer[name]) });
  const { events, other_events, channels, loudest, largest_events } = answer;
  const known = (number) => (answer.coverage || number ? count(number) : NONE);
  const all = [...events, ...other_events];
  return h(
    "div.pile",
    verdict(
      answer.grade ?? (loudest ? "no_grade" : "no_data"),
      null,
      h("p", capital(answer.summary.replace(/^[\w ]+: /, ""))),
      h("p.muted", period(answer.start, answer.end)),
    ),
    tiles(
      tile(
        "Loudest moment",
        loudest ? levelWithUnit(loudest.level_vdb) : NONE,
        loudest && `At ${loudest.band_hz} Hz, ${clock(loudest.time)}`,
      ),
      tile(
        "VC curve met",
        answer.vc_class ?? NONE,
        answer.vc_class ? "In every mean over 9 s" : "None, or not all was measured",
      ),
      answer.limits.map(limitTile),
      tile("Coverage", percent(answer.coverage), channels[0] && coverageNote(channels[0])),
    ),
    card(
      answer.criterion ? `Against ${answer.criterion}` : "Did anything stand out?",
      { actions: answerBadge(answer) },
      h("p", answer.sentence),
      footnote(
        `Trains that disturbed: ${known(answer.trains)}. Other disturbances: ${known(events.length - answer.trains)}.`,
      ),
    ),
    loudest &&
      card(
        "Level against time",
        { about: `At ${loudest.channel}, in the loudest moment's band and in all bands together.` },
        later(() => history(answer)),
        terms("VdB", "VC"),
      ),
    largest_events.length > 0 &&
      card(
        "The largest events",
        { about: "By their highest second, even where that lies just outside the period." },
        table("Largest events", LARGEST, largest_events),
      ),
    channels.map((each) => channelCard(each, answer)),
    all.length > 0 &&
      card(
        "Events in the period",
        {},
        eventList("What disturbed it", events),
        eventList("Too weak to count, or not to be judged", other_events),
      ),
  );
}

export function askPage(query) {
  // Text and not a picker, so that a time can be pasted from an instrument's log, with or without a zone.
  const example = (time) => local(time).slice(0, 16).replace("T", " ");
  return [
    questionHeading(query),
    h(
      "section.card",
      queryForm(
        row(
          placeField(query),
          field(
            "From",
            input("start", query.start, { required: true, placeholder: example(now() - 10 * MINUTE) }),
            `14:32 is today. With no zone, ${hub.site.timezone} time.`,
          ),
          field(
            "Until",
            input("end", query.end, { placeholder: example(now() - 5 * MINUTE) }),
            "Leave it empty for one minute.",
          ),
        ),
        narrowingFields(query),
        h("div", submit("Check")),
      ),
    ),
    query.start && later(() => answerTo(query)),
  ];
}
