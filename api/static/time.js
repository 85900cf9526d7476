// Times in the site's zone, whatever the browser's. A time is ISO text or milliseconds since 1970.

import { hub, now } from "./hub.js";

export const SECOND = 1000,
  MINUTE = 60 * SECOND,
  HOUR = 60 * MINUTE,
  DAY = 24 * HOUR;
export const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

export const ms = (time) => new Date(time).getTime();
export const iso = (time) => new Date(time).toISOString().replace(".000", "");

const formats = {};
function zonePart(time, timeZoneName) {
  formats[timeZoneName] ??= new Intl.DateTimeFormat("en-US", { timeZone: hub.site.timezone, timeZoneName });
  return formats[timeZoneName].formatToParts(ms(time)).find((part) => part.type === "timeZoneName").value;
}

function offsetMs(time) {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d+):(\d+)/.exec(zonePart(time, "longOffset")) ?? [];
  return (sign === "-" ? -1 : 1) * (hours * HOUR + minutes * MINUTE);
}

/** A Date whose UTC fields read as the site's clock does. */
const wall = (time) => new Date(ms(time) + offsetMs(time));
const fromWall = (wallMs) => wallMs - offsetMs(wallMs - offsetMs(wallMs));

export const zoneName = (time = now()) => zonePart(time, "short");
/** As a datetime-local input has it: 2026-05-28T13:26:40. */
export const local = (time) => wall(time).toISOString().slice(0, 19);
/** The same with its offset, which daylight saving can't make ambiguous. */
export const stamp = (time) => local(time) + (zonePart(time, "longOffset").slice(3) || "Z");
export const clock = (time) => local(time).slice(11);
const shortClock = (time) => local(time).slice(11, 16);
const dayAndMonth = (time) => `${wall(time).getUTCDate()} ${MONTHS[wall(time).getUTCMonth()]}`;
export const date = (time) => `${dayAndMonth(time)} ${wall(time).getUTCFullYear()}`;
export const moment = (time) => `${date(time)}, ${clock(time)}`;
export const shortMoment = (time) => `${date(time)}, ${shortClock(time)}`;

export function period(start, end) {
  const [whole, part] = ms(end) - ms(start) > HOUR ? [shortMoment, shortClock] : [moment, clock];
  return `${whole(start)} to ${date(start) === date(end) ? part(end) : whole(end)} ${zoneName(end)}`;
}

export function duration(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} days`;
}

export const ago = (time) => `${duration(Math.max(0, now() - ms(time)) / SECOND)} ago`;

const TICK_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12, 24, 48, 168, 336].map((count) => count * HOUR),
].sort((a, b) => a - b);

function monthTicks(start, end, most) {
  const step = [1, 2, 3, 6, 12, 24].find((months) => (end - start) / (30 * DAY * months) <= most) ?? 60;
  const ticks = [];
  for (let month = 0, time = -Infinity; time <= end; month += step) {
    time = fromWall(Date.UTC(wall(start).getUTCFullYear(), month));
    ticks.push([time, date(time).slice(2)]);
  }
  return ticks;
}

/** Pairs of a time and its label, on round readings of the site's clock. */
export function timeTicks(start, end, most) {
  const step = TICK_STEPS.find((each) => (end - start) / each <= most);
  const ticks = step ? [] : monthTicks(start, end, most);
  const label = (time) =>
    step < MINUTE
      ? clock(time)
      : step >= DAY || shortClock(time) === "00:00"
        ? dayAndMonth(time)
        : shortClock(time);
  for (let reading = Math.floor(wall(start) / step) * step; reading <= end + DAY && step; reading += step) {
    // Short steps go by elapsed time, so that the hour which daylight saving repeats has its ticks twice.
    const time = step <= HOUR ? reading - offsetMs(start) : fromWall(reading);
    if (time > end) break;
    ticks.push([time, label(time)]);
  }
  return ticks.filter(([time]) => time >= start && time <= end);
}
