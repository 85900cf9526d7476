// The line as a strip map: each place's margin above it, the platforms and speed limits, and the trains that are on their way.

import { buildingHref, channelHref } from "../address.js";
import { svg } from "../dom.js";
import { hub, now } from "../hub.js";
import { SECOND, ms } from "../time.js";
import { STATES, capital, excess } from "../ui/badges.js";
import { SHAPES } from "../ui/icons.js";
import { directionName, fixed, signed, speed, speedWithUnit } from "../units.js";
import { stateAt, wholeWay } from "./motion.js";

const [LEFT, RIGHT, LEAST_PITCH] = [72, 34, 28];
const [BARS_TOP, BARS_BOTTOM, TRAIN_Y, LIMITS_Y, TRACK_Y, HEIGHT] = [20, 116, 150, 184, 206, 346];
const PHONE_PX = 560;
const LONGEST_NAME = 28;
const LETTER_PX = 4.5;
const DEEPEST_DB = -15;
const NEAR_FT = 1500;
const LIMIT_WORDS_PX = 46;

export const stopHref = (stop) => (stop.kind === "building" ? buildingHref : channelHref)(stop.id);

/** Where the latest train leaves the question open, the mean train may answer it. */
const answeredByMean = ({ state, mean_train: mean }) =>
  state === "inconclusive" && mean != null && mean.verdict !== "inconclusive";

export function stopState(stop) {
  if (stop.estimate) return "estimate";
  if (answeredByMean(stop)) return `mean_${stop.mean_train.verdict}`;
  return stop.kind === "sentinel" && ["not_judged", "no_trains"].includes(stop.state)
    ? "watching"
    : stop.state;
}

/** A silent sensor's last train says nothing about now. */
export const resultOf = (stop) =>
  stop.state === "no_data"
    ? null
    : answeredByMean(stop)
      ? stop.mean_train
      : (stop.over_limit ?? stop.estimate ?? stop.latest);

function bar(stop, y) {
  const result = resultOf(stop);
  if (result?.worst_excess_db == null) return null;
  const [db, zero] = [result.worst_excess_db, y(0)];
  const words = `${stop.estimate ? (result.worst_is_bound ? "≲" : "≈") : result.worst_is_bound ? "≤" : ""}${signed(result.worst_is_bound ? Math.ceil(db) : db, 0)}`;
  return [
    svg("rect.bar", {
      x: -9,
      width: 18,
      rx: 2,
      y: Math.min(zero, y(db)),
      height: Math.max(1.5, Math.abs(y(db) - zero)),
      class: result.worst_is_bound && "bound",
    }),
    svg("text.excess", { y: y(db) + (db > 0 ? -5 : 13) }, words),
  ];
}

function nameMark({ name }, x) {
  // Names slant to the left, where the first stops have little room.
  const room = Math.min(LONGEST_NAME, Math.floor(x / LETTER_PX));
  const shown = name.length > room ? `${name.slice(0, room - 1)}…` : name;
  return svg("text.name", { transform: `translate(3 ${TRACK_Y + 25}) rotate(-42)` }, shown);
}

const platformMark = (platform, x) =>
  svg(
    "g.platform",
    { transform: `translate(${x} 0)` },
    svg("title", `${platform.name}: trains stop here`),
    svg("rect", { x: -9, y: TRACK_Y - 8, width: 18, height: 16, rx: 2 }),
    nameMark(platform, x),
  );

function limitMark({ speed_mph }, from, to) {
  return (
    to - from > 4 &&
    svg(
      "g.speed-limit",
      svg("title", `Speed limit: ${speedWithUnit(speed_mph)}`),
      svg("path", { d: `M${from + 2} ${LIMITS_Y + 4}v-4H${to - 2}v4` }),
      svg(
        "text",
        { x: (from + to) / 2, y: LIMITS_Y - 4 },
        to - from > LIMIT_WORDS_PX ? speedWithUnit(speed_mph) : fixed(speed(speed_mph), 0),
      ),
    )
  );
}

function stopMark(stop, x, y) {
  const [words, tone, shape] = STATES[stopState(stop)];
  const sign = svg("path.sign", { d: SHAPES[shape], transform: `translate(-9 ${TRACK_Y - 9}) scale(0.9)` });
  // The tables below hold the same links, so the keyboard needn't pass through these.
  return svg(
    `a.stop.${tone}`,
    { href: stopHref(stop), tabindex: -1, class: stop.channel && "sensed" },
    svg(
      "title",
      `${stop.name}: ${words}${resultOf(stop)?.worst_excess_db == null ? "" : `, ${excess(resultOf(stop))}`}`,
    ),
    svg(
      "g",
      { transform: `translate(${x} 0)` },
      bar(stop, y),
      svg("circle", { cy: TRACK_Y, r: stop.channel ? 13 : 4.5 }),
      stop.channel && sign,
      nameMark(stop, x),
    ),
  );
}

/** In stops from the first. They are evenly spaced on the map, and not on the ground. */
function placeOf(chainage, stops) {
  const next = stops.findIndex((stop) => stop.chainage_ft > chainage);
  if (next <= 0) return next ? stops.length - 1 : 0;
  return (
    next - (stops[next].chainage_ft - chainage) / (stops[next].chainage_ft - stops[next - 1].chainage_ft)
  );
}

/** Its chainage and speed now, on a way that meets each building at the announced time. */
function trainState({ arrivals, direction, speed_mph }, placed, stops) {
  const timings = arrivals.flatMap(({ building, time }) => {
    const place = placed.find(({ id }) => id === building);
    return place ? [{ s: (ms(time) - now()) / SECOND, ft: place.chainage_ft }] : [];
  });
  if (!timings.length) return null;
  const all = [...stops.map(({ chainage_ft }) => chainage_ft), ...timings.map(({ ft }) => ft)];
  const ends = [Math.min(...all), Math.max(...all)];
  const [from, to] = direction === "northbound" ? ends : ends.reverse();
  return stateAt(wholeWay(from, timings, to, speed_mph, hub.site.line), 0);
}

function trainMark(approach, x, mph) {
  const flip = approach.direction === "northbound" ? 1 : -1;
  return svg(
    "g.train",
    {
      "data-key": approach.run_id,
      class: approach.roughness && "rough",
      style: `transform: translate(${x}px, ${TRAIN_Y + 7 * flip}px)`,
    },
    svg("path", { d: "M-29-9h50l9 9-9 9h-50q-3 0-3-3v-12q0-3 3-3z", transform: `scale(${flip} 1)` }),
    svg(
      "text",
      { x: -3 * flip, y: 4 },
      approach.roughness ? "Rough" : mph === 0 ? "At stop" : speedWithUnit(mph ?? approach.speed_mph),
    ),
  );
}

export function lineMap(allStops, approaches, availablePx) {
  const placed = allStops.filter((stop) => stop.kind !== "channel" && stop.chainage_ft != null);
  const shown = availablePx < PHONE_PX ? placed.filter((stop) => stop.channel) : placed;
  if (!shown.length) return null;
  const platforms = hub.site.line.stops.filter(
    ({ chainage_ft }) =>
      chainage_ft > shown[0].chainage_ft - NEAR_FT && chainage_ft < shown.at(-1).chainage_ft + NEAR_FT,
  );
  const stops = [...shown, ...platforms].sort((a, b) => a.chainage_ft - b.chainage_ft);
  const pitch = Math.max(LEAST_PITCH, (availablePx - LEFT - RIGHT) / Math.max(stops.length - 0.5, 1));
  const x = (place) => LEFT + (place + 0.5) * pitch;
  const width = Math.floor(x(stops.length - 1) + RIGHT);
  const excesses = stops.map((stop) => resultOf(stop)?.worst_excess_db ?? 0);
  const [high, low] = [Math.max(6, ...excesses), Math.max(DEEPEST_DB, Math.min(-6, ...excesses))];
  const y = (db) => BARS_TOP + ((high - Math.max(db, low)) / (high - low)) * (BARS_BOTTOM - BARS_TOP);
  const xAt = (chainage) => x(placeOf(chainage, stops));
  const trains = approaches.map((approach) => [approach, trainState(approach, placed, stops)]);
  return svg(
    "svg.line-map",
    {
      width,
      height: HEIGHT,
      role: "img",
      "aria-label": `The line, with ${directionName("northbound")} trains running to the right. The tables below give the same figures.`,
    },
    svg("path.limit", { d: `M40 ${y(0)}H${width}` }),
    svg("text.side", { y: y(0) + 4 }, "Limit"),
    svg("path.track", { d: `M46 ${TRACK_Y}H${width - 16}` }),
    directionName("northbound") === "northbound"
      ? [
          svg("text.side", { y: TRACK_Y + 4 }, "South"),
          svg("text.side", { y: TRACK_Y + 4, x: width - 10 }, "N"),
        ]
      : svg("text.side", { y: TRAIN_Y - 12 }, `${capital(directionName("northbound"))} →`),
    svg(
      "g",
      hub.site.line.speed_limits.map((each) => limitMark(each, xAt(each.start_ft), xAt(each.end_ft))),
    ),
    svg(
      "g",
      stops.map((stop, n) => (platforms.includes(stop) ? platformMark(stop, x(n)) : stopMark(stop, x(n), y))),
    ),
    svg(
      "g",
      trains.map(([approach, state]) => state && trainMark(approach, xAt(state.ft), state.mph)),
    ),
  );
}
