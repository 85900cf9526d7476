// The trains' level against the baseline, and freezing a baseline.

import { eventHref, reload } from "../address.js";
import { series } from "../charts/spectrum.js";
import { changeChart, trendChart } from "../charts/trend.js";
import { h } from "../dom.js";
import { get, hub, now, send } from "../hub.js";
import { DAY, HOUR, iso, local, ms, period, zoneName } from "../time.js";
import { direction } from "../ui/badges.js";
import { field, filters, form, row, select, submit, timeInput } from "../ui/forms.js";
import {
  card,
  columns,
  empty,
  footnote,
  heading,
  later,
  notice,
  operatorsOnly,
  verdict,
} from "../ui/layout.js";
import { table } from "../ui/table.js";
import { terms } from "../ui/terms.js";
import { NONE, count, fixed, level, speed, speedUnit, unit } from "../units.js";
import { placeField, placeOf } from "./places.js";
import { stackCard } from "./stack.js";

const SPANS = {
  "12h": ["Last 12 hours", 12 * HOUR],
  "5d": ["Last 5 days", 5 * DAY],
  "30d": ["Last 30 days", 30 * DAY],
  "1y": ["Last year", 365 * DAY],
  "10y": ["Last 10 years", 3650 * DAY],
};
const ROUGH_LINKS = 8;

const trendOver = (place, span, end = now()) =>
  get("trend", { ...place, start: iso(end - SPANS[span][1]), end: iso(end) });

/** A month, unless the record is so young that a month would show it as a point or two. */
async function fittingTrend(place, asked) {
  let span = Object.hasOwn(SPANS, asked) ? asked : "30d";
  let trend = await trendOver(place, span);
  for (const shorter of span === asked ? [] : ["5d", "12h"]) {
    const first = trend.points.find((point) => point.trains);
    if (!first || ms(first.start) < now() - 2 * SPANS[shorter][1]) break;
    const closer = await trendOver(place, shorter);
    const trains = ({ points }) => points.reduce((sum, point) => sum + point.trains, 0);
    if (trains(closer) < trains(trend)) break;
    [span, trend] = [shorter, closer];
  }
  return [span, trend];
}

const limitAt = (building, hz) => building?.threshold.level_vdb[building.threshold.bands_hz.indexOf(hz)];

/** Where the latest trains come nearest to the threshold, or with none, are loudest. */
function tellingBand({ bands_hz, points }, building) {
  const latest = points.findLast((point) => point.train_vdb.some((vdb) => vdb != null));
  const scores = bands_hz.map((hz, n) => (latest?.train_vdb[n] ?? -1e3) - (limitAt(building, hz) ?? 1e3));
  return bands_hz[scores.indexOf(Math.max(...scores))];
}

async function driftVerdict(channel) {
  const {
    drifts: [drift],
  } = await get("drift", { channel });
  const links = drift.rough_event_ids
    .slice(-ROUGH_LINKS)
    .map((id, n) => [n > 0 && ", ", h("a", { href: eventHref(id) }, `passage ${n + 1}`)]);
  return verdict(
    drift.new_calibration ? "new_calibration" : drift.cause,
    null,
    h("p", drift.sentence),
    drift.cause === "some_vehicles" && h("p", "The latest loud ones: ", links),
  );
}

function groupTable(groups, hz) {
  const at = (group, name) => group[name][group.bands_hz.indexOf(hz)];
  const mean = (group) =>
    at(group, "mean_vdb") == null && at(group, "upper_vdb") != null
      ? `≤ ${level(at(group, "upper_vdb"))}`
      : level(at(group, "mean_vdb"));
  return table(
    "Baseline groups",
    [
      ["Direction", (group) => direction(group.direction)],
      [speedUnit(), (group) => fixed(speed(group.speed_mph), 0), "number"],
      ["Cars", (group) => group.cars ?? NONE, "number"],
      ["Passages", (group) => count(group.passages), "number"],
      [`${unit().name}, ${hz} Hz`, mean, "number"],
      ["σ, dB", (group) => fixed(at(group, "sigma_db")), "number"],
    ],
    groups,
    { grid: true },
  );
}

function freezeForm(replacing) {
  async function freeze(values) {
    if (replacing && !confirm("Replace the baseline in force, for every channel?")) return;
    await send("POST", "baseline", values);
    reload();
  }
  const minute = (time) => local(time).slice(0, 16);
  return form(
    freeze,
    row(
      field(`From (${zoneName()})`, timeInput("start", minute(now() - 7 * DAY), { required: true })),
      field("Until", timeInput("end", minute(now()), { required: true })),
    ),
    h(
      "div.inline",
      submit(replacing ? "Freeze a new baseline" : "Freeze baseline"),
      h("small", "For all channels, over at most 92 days."),
    ),
  );
}

const baselineCard = (baseline, hz) =>
  card(
    "Baseline",
    { about: baseline && `Frozen over ${period(baseline.start, baseline.end)}.` },
    !baseline &&
      empty("No baseline is frozen", "Choose a period in which track and trains were as they should be."),
    baseline &&
      (baseline.groups.length ? groupTable(baseline.groups, hz) : empty("It holds no train at this sensor")),
    hub.session.may_operate ? freezeForm(Boolean(baseline)) : operatorsOnly("freeze a baseline"),
  );

export async function trendsPage(query) {
  const top = heading("Trends", { about: "Whether trains are getting louder than they were." });
  const place = placeOf(query);
  if (!place.building && !place.channel) return [top, h("section.card", empty("No building has a sensor"))];
  const [span, trend] = await fittingTrend(place, query.span);
  const { channel, bands_hz } = trend;
  const { baseline } = await get("baseline", { channel });
  const building = hub.site.buildings.find(({ channels }) => channels.includes(channel));
  const hz = bands_hz.includes(Number(query.band)) ? Number(query.band) : tellingBand(trend, building);
  const hasTrains = trend.points.some((point) => point.passages);
  const compared = trend.points.some((point) => point.change_db.some((db) => db != null));
  return [
    top,
    filters(
      placeField(query),
      field(
        "Period",
        select(
          "span",
          Object.entries(SPANS).map(([id, [words]]) => [id, words]),
          span,
        ),
      ),
      field(
        "Band",
        select(
          "band",
          [["", "Nearest its limit"], ...bands_hz.map((each) => [each, `${each} Hz`])],
          query.band,
        ),
      ),
    ),
    baseline
      ? later(() => driftVerdict(channel))
      : notice("info", "Drift is watched once a baseline is frozen."),
    card(
      hasTrains ? `Train level at ${hz} Hz` : "Train level",
      { about: "The energy mean of each step's passages, ambient removed." },
      hasTrains ? trendChart(trend, hz, limitAt(building, hz)) : empty("No trains in this period"),
      terms("VdB"),
    ),
    compared &&
      card(
        "Change from the baseline",
        { about: "The median passage against trains of the same direction, speed and length." },
        changeChart(trend),
        footnote("A rise in all trains above 30 Hz points to rail corrugation."),
      ),
    columns(
      stackCard(
        channel,
        { start: trend.start, end: trend.end },
        building,
        series("Baseline", "baseline", bands_hz, trend.baseline_vdb),
      ),
      baselineCard(baseline, hz),
    ),
  ];
}
