// One event: its verdict, and everything that the verdict rests on.

import { buildingHref, channelHref, href, runHref } from "../address.js";
import { levelChart, narrowBandChart, waveformChart } from "../charts/passage.js";
import { h } from "../dom.js";
import { download, get, hub } from "../hub.js";
import { MINUTE, SECOND, duration, iso, moment, ms, zoneName } from "../time.js";
import { badge, excess, margin, worstBand } from "../ui/badges.js";
import { action } from "../ui/forms.js";
import {
  card,
  columns,
  empty,
  facts,
  footnote,
  heading,
  later,
  mainAndSide,
  notice,
  sentence,
  tile,
  tiles,
  verdict,
} from "../ui/layout.js";
import { table } from "../ui/table.js";
import { terms } from "../ui/terms.js";
import { NONE, counted, fixed, level, signed, speedWithUnit, unit, velocityWithUnit } from "../units.js";
import { bandTable, criteriaTable, spectra } from "./event-bands.js";
import { kindWords, trainWords } from "./event-table.js";
import { vehicleWords } from "./fleet.js";
import { exampleCard } from "./example.js";
import { mailTable } from "./mail.js";
import { remarksCard } from "./remarks.js";

const ORIGINS = {
  detected: "Detected by this sensor",
  borrowed: "Borrowed from other stations",
  given: "Given by a user",
};
const SPEED_ORIGINS = {
  measured: "the train's measured speed",
  assumed: "the line's usual speed, as this train's wasn't measured",
  given: "the speed given",
};
const AROUND_MS = 5 * MINUTE;

function seconds(start, end) {
  const length = (ms(end) - ms(start)) / SECOND;
  return length > 300 ? duration(length) : `${fixed(length)} s`;
}

/** The one that the address names, or else the one that decides the verdict. */
function shownJudgement({ judgements, as_train, verdict: overall }, criterion) {
  const deciding = judgements
    .filter((each) => each.verdict === overall)
    .sort((a, b) => b.worst_excess_db - a.worst_excess_db);
  return judgements.find((each) => each.criterion === criterion) ?? deciding[0] ?? as_train ?? undefined;
}

function cautions(event) {
  return [
    event.withdrawn &&
      notice("warn", h("b", "This event was withdrawn, and no longer counts. "), sentence(event.withdrawn)),
    event.possible_train &&
      notice(
        "info",
        h("b", "One sensor can't tell this from road traffic. "),
        "It is never confirmed as a train's exceedance.",
        event.as_train?.worst_excess_db != null &&
          event.verdict &&
          ` As a train it would be at ${signed(event.as_train.worst_excess_db)} dB against ${event.as_train.name}.`,
      ),
    event.origin === "borrowed" &&
      notice(
        "info",
        h("b", "Borrowed window. "),
        "This sensor didn't pick the train out by itself, so it was measured when the other stations say that it passed.",
      ),
    event.glitch &&
      !event.only_glitch &&
      notice(
        "warn",
        h("b", `The instrument had a glitch (a ${event.glitch}). `),
        "The levels that it spoils are left out.",
      ),
    event.clipped && notice("warn", h("b", "The input clipped. "), "The true levels are higher than these."),
    event.disturbed &&
      notice(
        "warn",
        h("b", "Disturbed. "),
        "Something other than the train shook the floor in the same window.",
      ),
    event.foreign_hz.length > 0 &&
      notice(
        "info",
        h("b", `Something else was louder than the train at ${event.foreign_hz.join(", ")} Hz. `),
        "No exceedance there counts as the train's.",
      ),
  ];
}

function details(event) {
  const around = { start: iso(ms(event.centre) - AROUND_MS), end: iso(ms(event.centre) + AROUND_MS) };
  const place = event.building
    ? buildingHref(event.building, { channel: event.channel, ...around })
    : channelHref(event.channel, around);
  const { duration_s, impact_rate_hz, over_fleet_db } = event.detection ?? {};
  return facts(
    ["Channel", h("a", { href: place }, event.channel)],
    ["From", event.watch && moment(event.start)],
    ["To", event.watch && (event.watch.state === "ongoing" ? "Still going on" : moment(event.end))],
    ["Lasts", duration_s != null && `${fixed(duration_s, 0)} s within 6 dB of its peak`],
    [event.detection ? "With rise and fall" : "Duration", seconds(event.start, event.end)],
    ["Vehicle", event.vehicle && vehicleWords(event.vehicle)],
    ["Other stations", event.kind === "train" && (event.corroborated ? "Saw it too" : "None saw it")],
    ["Confirmed at", event.confirmed_hz.length > 0 && `${event.confirmed_hz.join(", ")} Hz`],
    ["Against the fleet", over_fleet_db != null && `${signed(over_fleet_db)} dB above 30 Hz`],
    ["Wheel impacts", impact_rate_hz != null && `${fixed(impact_rate_hz)} a second`],
    ["Calibration", h("code", event.calibration_id)],
    ["Event", h("code", event.id)],
    ["Changes", h("a", { href: href("changes", { subject: event.id }) }, "In the change log")],
  );
}

/** Samples expire long before events do, which is no failure. */
const fromSamples = (event, route, show) =>
  event.has_waveform
    ? later(async () => show(await get(`events/${event.id}/${route}`)))
    : empty("No waveform", "The archive doesn't hold this event's samples.");

function narrowBand(found) {
  const peakColumns = [
    ["Peak, Hz", (peak) => fixed(peak.frequency_hz)],
    [unit().name, (peak) => level(peak.level_vdb), "number"],
    ["Lies on", (peak) => peak.causes.join(", ") || "no mark: rail undulation, or not the train"],
  ];
  return [
    narrowBandChart(found),
    footnote(`The marks are for ${speedWithUnit(found.speed_mph, 1)}, ${SPEED_ORIGINS[found.speed_origin]}.`),
    found.peaks.length > 0 &&
      h(
        "details.figures",
        h("summary", counted(found.peaks.length, "peak")),
        table("Peaks", peakColumns, found.peaks, { grid: true }),
      ),
  ];
}

async function levels(event, judgement) {
  const grid = await get(`events/${event.id}/levels`);
  return grid.coverage.some(Boolean)
    ? levelChart(event, grid, judgement)
    : empty("No levels", "The record no longer holds this period's levels.");
}

async function told(event) {
  const { entries } = await get("mail/log", { event: event.id });
  return entries.length
    ? mailTable(entries)
    : empty("Nobody was mailed", event.confirmed ? "The log keeps 30 days." : "A candidate is not mailed.");
}

const earlierResults = (event) =>
  table(
    "Earlier results",
    [
      ["Verdict then", (each) => badge(each.event.standing)],
      ["Against the limit", (each) => margin(each.event)],
      ["Why it no longer stands", (each) => sentence(each.cause), "prose"],
    ],
    event.earlier_results,
  );

export async function eventPage(query, id) {
  const event = await get(`events/${encodeURIComponent(id)}`);
  const judgement = shownJudgement(event, query.criterion);
  const state = event.withdrawn ? "withdrawn" : event.standing;
  const save = (words, suffix, units) =>
    action(words, () => download(`events/${event.id}/waveform.${suffix}`, { units }), {
      picture: "download",
    });
  const files = event.has_waveform && [save("miniSEED", "mseed", "raw"), save("WAV", "wav", "velocity")];
  const evidence = (words, suffix) =>
    action(words, () => download(`events/${event.id}/evidence.${suffix}`), { picture: "download" });
  const train = trainWords({ direction: event.direction, cars: event.cars });
  return [
    heading(`${kindWords(event)} at ${event.building_name ?? event.channel}`, {
      back: ["Events", "events"],
      about: `${moment(event.centre)} ${zoneName(event.centre)}`,
      actions: event.has_evidence && [
        evidence("Evidence PDF", "pdf"),
        event.has_waveform && evidence("Evidence bundle", "zip"),
      ],
    }),
    verdict(
      state,
      { exceeds: "Confirmed exceedance", candidate: "Candidate exceedance" }[state],
      h("p", event.sentence),
      h("p.muted", event.explanation),
      event.false_alarm_sentence && h("p.muted", event.false_alarm_sentence),
    ),
    cautions(event),
    tiles(
      tile("Against the limit", excess(event), worstBand(event)),
      tile(
        "Speed",
        event.speed_mph ? speedWithUnit(event.speed_mph) : NONE,
        event.run_id ? h("a", { href: runHref(event.run_id) }, train || "Follow this train") : train,
      ),
      tile(
        "Measuring window",
        seconds(event.window_start, event.window_end),
        event.watch?.what === "over_limit" ? "The worst of the period" : ORIGINS[event.origin],
      ),
      tile(
        "Peak velocity",
        event.ppv_m_s == null ? NONE : velocityWithUnit(event.ppv_m_s),
        event.ppv_m_s == null ? "Not measured" : "PPV",
      ),
    ),
    mainAndSide(
      [
        card(
          "Spectra",
          {
            about:
              event.watch?.what === "over_limit"
                ? "Each band's highest mean in the period, with nothing taken off."
                : "A band exceeds when its lower bound is over the limit, and complies when its upper bound is under it. A bar that runs off the plot has no lower bound.",
          },
          spectra(event, judgement),
          event.prediction_extended &&
            footnote("The prediction is extended below the lowest speed in the force density (FDL) table."),
          bandTable(event, judgement),
          terms("VdB"),
        ),
        event.judgements.length > 1 && card("Criteria", {}, criteriaTable(event, judgement)),
      ],
      [event.teachable && exampleCard(event), remarksCard(event), card("Record", {}, details(event))],
    ),
    columns(
      card(
        "Waveform",
        { actions: files },
        fromSamples(event, "waveform", (trace) => waveformChart(event, trace)),
      ),
      card(
        "Level against time",
        {},
        later(() => levels(event, judgement)),
      ),
    ),
    event.kind === "train" &&
      event.has_waveform &&
      card(
        "Narrow-band diagnosis",
        {
          about:
            "Ambient included. Peaks on the wheel's harmonics point to wheels, and those on no mark to the rail or to something else.",
        },
        fromSamples(event, "narrowband", narrowBand),
      ),
    hub.site.mail &&
      event.verdict === "exceeds" &&
      card(
        "Who was told",
        {},
        later(() => told(event)),
      ),
    event.earlier_results.length > 0 && card("Earlier results", {}, earlierResults(event)),
  ];
}
