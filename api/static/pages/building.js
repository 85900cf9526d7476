// One building, or one channel that is in none.

import { eventHref, href, runHref } from "../address.js";
import { heatMapCard } from "../charts/heat-map.js";
import { curve, series, spectrum, vcCurves } from "../charts/spectrum.js";
import { h, patch } from "../dom.js";
import { Refusal, buildingOf, follow, get, hub, now } from "../hub.js";
import { ago, duration, moment, ms } from "../time.js";
import { badge, excess, worstBand } from "../ui/badges.js";
import { field, filters, select } from "../ui/forms.js";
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
  tile,
  tiles,
} from "../ui/layout.js";
import { terms } from "../ui/terms.js";
import { NONE, count, counted, distance, distanceUnit } from "../units.js";
import { countdown, overLimitNotice, stateBadge } from "./campus.js";
import { estimateWords } from "./estimates.js";
import { eventTable } from "./event-table.js";
import { floorCards } from "./floor.js";
import { stackCard } from "./stack.js";

const LIVE_MS = 2000;
const STATE_MS = 4000;
const EVENTS_MS = 10_000;
const LATEST_EVENTS = 5;
const BACK = ["Campus", ""];

const position = ({ offset_ft, track }) =>
  [
    offset_ft != null && `${count(distance(offset_ft))} ${distanceUnit()} from the track`,
    offset_ft != null && track && `track form: ${track}`,
  ]
    .filter(Boolean)
    .join(" · ");

function stateTiles({ stops, approaches }, id) {
  const stop = stops.find((each) => each.id === id);
  const arrivals = approaches
    .flatMap((each) => each.arrivals)
    .filter((each) => each.building === id && ms(each.time) > now());
  const [next] = arrivals.sort((a, b) => ms(a.time) - ms(b.time));
  const { latest } = stop;
  return tiles(
    tile(
      "State",
      stateBadge(stop),
      stop.data_age_s == null
        ? "No data has ever arrived"
        : `${stop.channel}, data ${duration(stop.data_age_s)} old`,
    ),
    tile(
      "Latest train",
      excess(latest),
      latest
        ? h(
            "a",
            { href: eventHref(latest.id) },
            [worstBand(latest), ago(latest.centre)].filter(Boolean).join(", "),
          )
        : "None in 24 hours",
    ),
    tile("Exceedances in 24 h", count(stop.exceedances_24h), `In ${counted(stop.trains_24h, "passage")}`),
    hub.site.follows_trains &&
      tile("Next train", next ? countdown(next) : NONE, next ? "Closest approach" : "None is announced"),
  );
}

function liveSpectrum(channel) {
  const [chart, remark] = [spectrum("Live spectrum", { steady: true }), h("div")];
  const box = h("div", remark, chart);
  function show({ channels: [{ live }] }) {
    chart.hidden = !live;
    if (!live)
      return patch(
        remark,
        empty(
          "No data yet",
          "Nothing has arrived from this sensor. ",
          h("a", { href: href("health") }, "See the monitor's health."),
        ),
      );
    patch(remark, live.stale && notice("warn", `Not live: the last data is from ${moment(live.end)}.`));
    chart.show(
      series(live.stale ? "Last measured" : "Now", "bars", live.bands_hz, live.level_vdb),
      live.limits.map(({ name, limit_vdb }, n) =>
        series(name, n ? "otherLimit" : "limit", live.bands_hz, limit_vdb),
      ),
      series("Predicted train", "predicted", live.bands_hz, live.predicted_vdb),
      vcCurves(hub.site.criteria),
    );
  }
  return later(async () => {
    await follow(LIVE_MS, "channels", { channel }, show);
    return box;
  });
}

async function latestEvents(channel) {
  const list = h("div");
  await follow(EVENTS_MS, "events", { channel, limit: LATEST_EVENTS }, ({ events }) =>
    patch(list, events.length ? eventTable(events, { place: false }) : empty("No events yet")),
  );
  return list;
}

function sensorFacts({ id, vertical, sensor, calibration_id }) {
  const { quantity, sensitivity, geophone, valid_hz } = sensor;
  return facts(
    ["Channel", `${id} (${vertical ? "vertical" : "horizontal"})`],
    [
      "Sensitivity",
      `${sensitivity.toLocaleString("en-US", { maximumSignificantDigits: 5 })} raw units per ${quantity === "velocity" ? "m/s" : "m/s²"}`,
    ],
    ["Geophone", geophone && `${geophone.natural_hz} Hz, damping ${geophone.damping}`],
    ["Valid range", valid_hz && `${valid_hz.join(" to ")} Hz`],
    ["Calibration", h("code", calibration_id)],
  );
}

async function monitored(query, channelId, building) {
  const {
    channels: [channel],
  } = await get("channels", { channel: channelId });
  const place = building ? { building: building.id } : { channel: channel.id };
  const state = h("div.pile");
  await follow(STATE_MS, "campus", {}, (campus) =>
    patch(
      state,
      campus.stops.filter(({ id }) => id === (building?.id ?? channel.id)).map(overLimitNotice),
      stateTiles(campus, building?.id ?? channel.id),
    ),
  );
  const related = (words, path) => h("a.button", { href: href(path, place) }, words);
  return [
    heading(channel.name, {
      back: BACK,
      about: building
        ? position(building)
        : channel.sentinel &&
          "A sentinel: a sensor beside the track that warns of trains before they arrive.",
      actions: [
        related("Did it move?", "ask"),
        related("Trends", "trends"),
        building?.predicted.bands_hz.length > 0 && related("What if", "what-if"),
      ],
    }),
    building?.channels.length > 1 &&
      filters(
        field(
          "Channel",
          select(
            "channel",
            building.channels.map((id) => [id, id]),
            channel.id,
          ),
        ),
      ),
    state,
    columns(
      card(
        "Live spectrum",
        { about: "The last five seconds, ambient included. A threshold applies to a train's own level." },
        liveSpectrum(channel.id),
        terms("VdB", "VC"),
      ),
      stackCard(channel.id, {}, building),
    ),
    heatMapCard(channel.id, query),
    floorCards(channel.id, query),
    mainAndSide(
      card(
        "Latest events",
        { actions: related("All events", "events") },
        later(() => latestEvents(channel.id)),
      ),
      card("Sensor", {}, sensorFacts(channel)),
    ),
  ];
}

async function estimateChart(building) {
  const { estimate } = (await get("campus")).stops.find(({ id }) => id === building.id);
  const run = estimate && (await get(`runs/${estimate.run_id}`));
  const found = run?.estimates.find((each) => each.building === building.id);
  const spread = (sign) => found.estimated_vdb.map((vdb) => vdb && vdb + sign * found.sigma_db);
  const estimated = found && [
    series(`Estimate ± ${count(found.sigma_db)} dB`, "estimate", found.bands_hz, found.estimated_vdb, {
      lower: spread(-1),
      upper: spread(1),
    }),
    series(
      "Estimated upper bound",
      "bound",
      found.bands_hz,
      found.upper_vdb.map((vdb, n) => (found.estimated_vdb[n] == null ? vdb : null)),
    ),
  ];
  return [
    spectrum("Estimated spectrum", { size: "tall" }).show(
      estimated,
      curve("Threshold", "limit", building.threshold),
      curve("Predicted train", "predicted", building.predicted),
    ),
    footnote(
      found
        ? [
            "From ",
            h("a", { href: runHref(run.id) }, `the train of ${moment(run.start)}`),
            ` as ${found.from_channel} measured it, plus the difference in LSR. It is ${estimateWords(estimate)} against the threshold ${worstBand(estimate)}.`,
          ]
        : "There is no estimate: it needs a train in the last 24 hours at a station nearby, and an LSR for both buildings.",
    ),
    terms("LSR", estimate?.worst_is_bound && "≲", "VdB"),
  ];
}

const unmonitored = (building) => [
  heading(building.name, {
    back: BACK,
    about: position(building),
    actions: h("a.button", { href: href("what-if", { building: building.id }) }, "What if"),
  }),
  notice(
    "info",
    h("b", "This building has no sensor. "),
    "Nothing on this page was measured here, and no verdict or mail rests on it.",
  ),
  card(
    "Estimated level of the latest train",
    { actions: badge("estimate") },
    later(() => estimateChart(building)),
  ),
];

export function buildingPage(query, id) {
  const building = buildingOf(id);
  if (!building) throw new Refusal(404, `this site has no building "${id}"`);
  const channel = building.channels.includes(query.channel) ? query.channel : building.channels[0];
  return channel ? monitored(query, channel, building) : unmonitored(building);
}

export const channelPage = (query, id) =>
  monitored(
    query,
    id,
    hub.site.buildings.find(({ channels }) => channels.includes(id)),
  );
