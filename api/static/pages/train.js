// One train on its way along the line.

import { COLOURS, SMALL_TEXT, legend, plain, plot } from "../charts/plot.js";
import { h } from "../dom.js";
import { buildingOf, get } from "../hub.js";
import { SECOND, clock, duration, moment, ms, zoneName } from "../time.js";
import { capital, direction } from "../ui/badges.js";
import { card, empty, heading, notice, tile, tiles } from "../ui/layout.js";

import { count, counted, fixed } from "../units.js";
import { estimatesCard } from "./estimates.js";
import { eventTable } from "./event-table.js";
import { carsOf, certainty, speedOf } from "./trains.js";

const FT_S_PER_MPH = 5280 / 3600;
const LABEL_SHARE = 0.05;
const PASS = { mode: "markers", marker: { color: COLOURS.own, size: 9 } };
const FIT = { mode: "lines", line: { color: COLOURS.ambient, width: 1.5, dash: "dash" } };

function progressChart(run) {
  const x = run.passes.map(({ time }) => (ms(time) - ms(run.start)) / SECOND);
  const y = run.passes.map(({ chainage_ft }) => chainage_ft);
  const weights = run.passes.map(({ sigma_s }) => Math.max(sigma_s, 0.01) ** -2);
  const mean = (values) =>
    values.reduce((sum, value, n) => sum + value * weights[n], 0) / weights.reduce((a, b) => a + b);
  const feetPerS = run.speed_mph * FT_S_PER_MPH * (run.direction === "southbound" ? -1 : 1);
  const ends = [x[0], x.at(-1)];
  const text = run.passes.map(
    (each) => `<b>${plain(each.channel)}</b><br>${clock(each.time)} ± ${fixed(each.sigma_s)} s`,
  );
  // Stations that stand close together share the first one's label.
  const labelled = x.flatMap((s, n) => (n && s - x[n - 1] < LABEL_SHARE * x.at(-1) ? [] : [n]));
  const label = (n) => ({
    x: x[n],
    y: y[n],
    text: plain(run.passes[n].channel),
    showarrow: false,
    font: SMALL_TEXT,
    xanchor: x[n] > x.at(-1) / 2 ? "right" : "left",
    xshift: x[n] > x.at(-1) / 2 ? -10 : 10,
    yshift: x[n] > x.at(-1) / 2 === feetPerS > 0 ? 8 : -8,
  });
  const traces = [
    run.speed_mph && {
      ...FIT,
      x: ends,
      y: ends.map((s) => mean(y) + (s - mean(x)) * feetPerS),
      hoverinfo: "skip",
    },
    {
      ...PASS,
      x,
      y,
      text,
      hovertemplate: "%{text}<extra></extra>",
      error_x: { array: run.passes.map(({ sigma_s }) => sigma_s), color: COLOURS.own },
    },
  ].filter(Boolean);
  const layout = {
    hovermode: "closest",
    annotations: labelled.map(label),
    xaxis: { title: `Seconds from ${clock(run.start)}` },
    yaxis: { title: "Chainage, ft (north is up)", tickformat: ",d" },
  };
  return h(
    "div.chart",
    legend(["Closest approach at a station", PASS], run.speed_mph && ["At the measured speed", FIT]),
    plot("Position against time").show(() => ({ traces, layout })),
  );
}

/** The estimate's highest band against the building's threshold, or failing that its upper bound's. */
function worstOf({ building, bands_hz, estimated_vdb, upper_vdb, ...rest }) {
  const { threshold } = buildingOf(building);
  const worst_is_bound = estimated_vdb.every((vdb) => vdb == null);
  const results = (worst_is_bound ? upper_vdb : estimated_vdb).flatMap((vdb, n) => {
    const limit = threshold.level_vdb[threshold.bands_hz.indexOf(bands_hz[n])];
    return vdb == null || limit == null
      ? []
      : [{ ...rest, worst_band_hz: bands_hz[n], worst_excess_db: vdb - limit, worst_is_bound }];
  });
  return results.sort((a, b) => b.worst_excess_db - a.worst_excess_db)[0];
}

function estimates(run) {
  const buildings = run.estimates.map((each) => ({ id: each.building, estimate: worstOf(each) }));
  return estimatesCard(buildings);
}

export async function trainPage(_, id) {
  const run = await get(`runs/${encodeURIComponent(id)}`);
  const over = new Set(
    run.events
      .filter((each) => each.verdict === "exceeds" && each.confirmed)
      .map((each) => each.building ?? each.channel),
  );
  const borrowed = run.events.filter((each) => each.origin === "borrowed").length;
  return [
    heading(capital(`${run.direction ?? ""} train`.trim()), {
      back: ["Trains", "runs"],
      about: `First seen ${moment(run.start)} ${zoneName(run.start)}`,
    }),
    run.roughness && notice("bad", h("b", "Flagged as rough: a slow order was advised. "), run.roughness),
    tiles(
      tile(
        "Direction",
        direction(run.direction),
        certainty(run) || (!run.direction && "Only one place saw it"),
      ),
      tile(
        "Speed, mph",
        speedOf(run),
        run.speed_mph &&
          `Over ${duration((ms(run.end) - ms(run.start)) / SECOND)}, from ${counted(run.passes.length, "station")}`,
      ),
      tile("Cars", carsOf(run), run.cars && "From the passage's length"),
      tile(
        "Buildings over a limit",
        count(over.size),
        `${counted(run.events.length, "passage")}, ${borrowed} in borrowed windows`,
      ),
    ),
    card(
      "At each sensor",
      {},
      run.events.length
        ? eventTable(run.events)
        : empty("No passage is stored yet", "One is stored within a minute."),
    ),
    run.passes.length > 1 &&
      card(
        "Along the line",
        { about: "When each station saw it. The slope is its speed." },
        progressChart(run),
      ),
    estimates(run),
  ];
}
