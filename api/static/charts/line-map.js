// The line as a strip map: each stop's latest margin above it, and the trains that are on their way.

import { buildingHref, channelHref } from "../address.js";
import { svg } from "../dom.js";
import { now } from "../hub.js";
import { SECOND, ms } from "../time.js";
import { STATES, excess } from "../ui/badges.js";
import { SHAPES } from "../ui/icons.js";
import { signed } from "../units.js";

const FT_S_PER_MPH = 5280 / 3600;
const [LEFT, RIGHT, LEAST_PITCH] = [72, 34, 32];
const [BARS_TOP, BARS_BOTTOM, TRAIN_Y, TRACK_Y, HEIGHT] = [20, 116, 150, 188, 328];
const PHONE_PX = 560;
const LONGEST_NAME = 28;
const LETTER_PX = 4.5;
const DEEPEST_DB = -15;

export const stopHref = (stop) => (stop.kind === "building" ? buildingHref : channelHref)(stop.id);

export function stopState(stop) {
  if (stop.estimate) return "estimate";
  return stop.kind === "sentinel" && ["not_judged", "no_trains"].includes(stop.state)
    ? "watching"
    : stop.state;
}

/** A silent sensor's last train says nothing about now. */
const resultOf = (stop) => (stop.state === "no_data" ? null : (stop.estimate ?? stop.latest));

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

function stopMark(stop, x, y) {
  const [words, tone, shape] = STATES[stopState(stop)];
  // Names slant to the left, where the first stops have little room.
  const room = Math.min(LONGEST_NAME, Math.floor(x / LETTER_PX));
  const name = stop.name.length > room ? `${stop.name.slice(0, room - 1)}…` : stop.name;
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
      svg("text.name", { transform: `translate(3 ${TRACK_Y + 25}) rotate(-42)` }, name),
    ),
  );
}

/** In stops from the first. They are evenly spaced on the map, and not on the ground. */
function placeOf(approach, stops, allStops) {
  const ahead = approach.arrivals.find(({ time }) => ms(time) > now()) ?? approach.arrivals.at(-1);
  const target = allStops.find(({ id }) => id === ahead.building);
  if (!target) return null;
  const feet = ((now() - ms(ahead.time)) / SECOND) * approach.speed_mph * FT_S_PER_MPH;
  const chainage = target.chainage_ft + (approach.direction === "northbound" ? feet : -feet);
  const next = stops.findIndex((stop) => stop.chainage_ft > chainage);
  if (next <= 0) return next ? stops.length - 1 : 0;
  return (
    next - (stops[next].chainage_ft - chainage) / (stops[next].chainage_ft - stops[next - 1].chainage_ft)
  );
}

function trainMark(approach, x) {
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
      approach.roughness ? "Rough" : `${Math.round(approach.speed_mph)} mph`,
    ),
  );
}

export function lineMap(allStops, approaches, availablePx) {
  const placed = allStops.filter((stop) => stop.kind !== "channel" && stop.chainage_ft != null);
  const stops = availablePx < PHONE_PX ? placed.filter((stop) => stop.channel) : placed;
  if (!stops.length) return null;
  const pitch = Math.max(LEAST_PITCH, (availablePx - LEFT - RIGHT) / Math.max(stops.length - 0.5, 1));
  const x = (place) => LEFT + (place + 0.5) * pitch;
  const width = Math.floor(x(stops.length - 1) + RIGHT);
  const excesses = stops.map((stop) => resultOf(stop)?.worst_excess_db ?? 0);
  const [high, low] = [Math.max(6, ...excesses), Math.max(DEEPEST_DB, Math.min(-6, ...excesses))];
  const y = (db) => BARS_TOP + ((high - Math.max(db, low)) / (high - low)) * (BARS_BOTTOM - BARS_TOP);
  const places = approaches.map((approach) => [approach, placeOf(approach, stops, placed)]);
  return svg(
    "svg.line-map",
    {
      width,
      height: HEIGHT,
      role: "img",
      "aria-label": "The line from south to north. The tables below give the same figures.",
    },
    svg("path.limit", { d: `M40 ${y(0)}H${width}` }),
    svg("text.side", { y: y(0) + 4 }, "Limit"),
    svg("path.track", { d: `M46 ${TRACK_Y}H${width - 16}` }),
    svg("text.side", { y: TRACK_Y + 4 }, "South"),
    svg("text.side", { y: TRACK_Y + 4, x: width - 10 }, "N"),
    svg(
      "g",
      stops.map((stop, n) => stopMark(stop, x(n), y)),
    ),
    svg(
      "g",
      places.map(([approach, place]) => place != null && trainMark(approach, x(place))),
    ),
  );
}
