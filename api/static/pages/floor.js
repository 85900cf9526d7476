// What a floor is like to work on: its VC class, its ambient percentiles and its quietest hours.

import { href, remember } from "../address.js";
import { series, spectrum, vcCurves } from "../charts/spectrum.js";
import { h } from "../dom.js";
import { get, hub, now } from "../hub.js";
import { DAY, duration, iso } from "../time.js";
import { segments } from "../ui/forms.js";
import { card, columns, empty, footnote, later } from "../ui/layout.js";
import { hourName, weekGrid } from "../ui/week.js";
import { levelWithUnit } from "../units.js";

const PERIODS = [
  ["1", "Day"],
  ["7", "Week"],
  ["30", "Month"],
];
const KINDS = { 90: "ambient", 50: "own", 10: "baseline", 1: "measured" };
const LEAST_SPREAD_DB = 3;

function percentiles(floor) {
  if (!floor.ambient_s) return empty("No ambient yet", floor.sentence);
  const { bands_hz, passing_trains } = floor;
  return [
    h("p.finding", h("b.grade", floor.vc_class ?? "No class"), floor.sentence),
    spectrum("Ambient percentiles").show(
      floor.ambient.map((each) =>
        series(`L${each.exceeded_percent}`, KINDS[each.exceeded_percent], bands_hz, each.level_vdb),
      ),
      passing_trains &&
        series(
          `Passing trains, L${passing_trains.exceeded_percent}`,
          "peak",
          bands_hz,
          passing_trains.level_vdb,
        ),
      vcCurves(hub.site.criteria),
    ),
    footnote(
      `L10 is exceeded 10 % of the time. From ${duration(floor.ambient_s)} between trains, in means over ${duration(floor.step_s)}.`,
    ),
  ];
}

function levelGrid({ week, quietest }) {
  const levels = week.map((each) => each.level_vdb);
  const low = Math.min(...levels);
  const high = Math.max(low + LEAST_SPREAD_DB, ...levels);
  return weekGrid("Level by hour of the week", week, quietest, {
    words: (each) => levelWithUnit(each.level_vdb),
    shade: (each) => (each.level_vdb - low) / (high - low),
    ends: [levelWithUnit(low), levelWithUnit(high)],
  });
}

function quietHours(floor) {
  if (!floor.week.length) return empty("No hours measured yet");
  const entry = (each) => h("li", h("span", hourName(each)), h("span.muted", levelWithUnit(each.level_vdb)));
  return [
    levelGrid(floor),
    floor.quietest.length
      ? h("ol.ranking", floor.quietest.map(entry))
      : footnote("An hour is ranked once 30 minutes of it have been measured."),
  ];
}

export function floorCards(channel, query) {
  let days = PERIODS.some(([value]) => value === query.days) ? query.days : "7";
  let asking = null;
  // One request serves both cards, and is made again if either is retried.
  const floor = () => {
    asking ??= get("floor", { channel, start: iso(now() - days * DAY) }).finally(() => {
      asking = null;
    });
    return asking;
  };
  const parts = [percentiles, quietHours].map((show) => later(async () => show(await floor())));
  const choice = segments("Period", PERIODS, days, (chosen) => {
    [days, asking] = [chosen, null];
    remember({ days });
    for (const part of parts) part.load();
  });
  return columns(
    card("Ambient and VC class", { actions: choice }, parts[0]),
    card(
      "Quietest hours of the week",
      {
        about: "All bands together, trains included, in site time.",
        actions: h("a.button", { href: href("plan", { channel }) }, "When to run"),
      },
      parts[1],
    ),
  );
}
