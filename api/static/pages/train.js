// One train on its way along the line.

import { vehicleHref } from "../address.js";
import { progressChart } from "../charts/progress.js";
import { h } from "../dom.js";
import { buildingOf, get } from "../hub.js";
import { SECOND, duration, moment, ms, zoneName } from "../time.js";
import { capital, direction } from "../ui/badges.js";
import { card, empty, heading, notice, tile, tiles } from "../ui/layout.js";

import { count, counted, directionName, speedUnit } from "../units.js";
import { estimatesCard } from "./estimates.js";
import { eventTable } from "./event-table.js";
import { carsOf, certainty, speedOf } from "./trains.js";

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
    run.events.filter((each) => each.standing === "exceeds").map((each) => each.building ?? each.channel),
  );
  const borrowed = run.events.filter((each) => each.origin === "borrowed").length;
  return [
    heading(capital(`${directionName(run.direction) ?? ""} train`.trim()), {
      back: ["Trains", "runs"],
      about: `First seen ${moment(run.start)} ${zoneName(run.start)}`,
    }),
    run.roughness && notice("bad", h("b", "Flagged as rough: a slow order was advised. "), run.roughness),
    run.false_alarm_sentence && notice("info", run.false_alarm_sentence),
    tiles(
      tile(
        "Direction",
        direction(run.direction),
        certainty(run) || (!run.direction && "Only one place saw it"),
      ),
      tile(
        `Speed, ${speedUnit()}`,
        speedOf(run),
        run.speed_mph &&
          `Over ${duration((ms(run.end) - ms(run.start)) / SECOND)}, from ${counted(run.passes.length, "station")}`,
      ),
      run.vehicle &&
        tile(
          "Vehicle",
          run.vehicle.vehicle ? h("a", { href: vehicleHref(run.vehicle.vehicle) }, run.vehicle.vehicle) : "Open",
          run.vehicle.sentence,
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
        { about: "When each station saw it. The slope is its speed, and a level stretch is a wait." },
        progressChart(run),
      ),
    estimates(run),
  ];
}
