// A train's likely way between the places where it was timed. It is for drawing only: no figure rests on it.

export const FT_S_PER_MPH = 5280 / 3600;
const ACCELERATION_FT_S2 = 2.5 * FT_S_PER_MPH;
const USUAL_DWELL_S = 30;
const STEP_FT = 20;
const MOST_STEPS = 400;

/** In ft/s: the cruising speed, less what braking for a stop or a limit, or pulling away from one, takes. */
function speedAt(ft, cruiseMph, { stops, speed_limits }) {
  const reachable = (mph, awayFt) => Math.sqrt((mph * FT_S_PER_MPH) ** 2 + 2 * ACCELERATION_FT_S2 * awayFt);
  return Math.min(
    cruiseMph * FT_S_PER_MPH,
    ...stops.map(({ chainage_ft }) => reachable(0, Math.abs(ft - chainage_ft))),
    ...speed_limits.map((each) =>
      reachable(each.speed_mph, Math.max(each.start_ft - ft, ft - each.end_ft, 0)),
    ),
  );
}

/** Points `{ s, ft }` from time 0, with no dwell. `waits` marks the point at which it pulls out of a stop. */
function running(fromFt, toFt, cruiseMph, line) {
  const sign = Math.sign(toFt - fromFt);
  // A stop at the very end belongs to the next stretch.
  const stopsFt = line.stops
    .map(({ chainage_ft }) => chainage_ft)
    .filter((ft) => (ft - fromFt) * sign >= 0 && (toFt - ft) * sign > 0);
  const steps = Math.min(Math.ceil(Math.abs(toFt - fromFt) / STEP_FT), MOST_STEPS);
  const grid = Array.from({ length: steps }, (_, n) => fromFt + ((toFt - fromFt) * n) / steps);
  const points = [];
  for (const ft of [...new Set([...grid, ...stopsFt, toFt])].sort((a, b) => (a - b) * sign)) {
    const last = points.at(-1);
    const meanSpeed =
      last && Math.max((speedAt(ft, cruiseMph, line) + speedAt(last.ft, cruiseMph, line)) / 2, 1);
    const s = last ? last.s + Math.abs(ft - last.ft) / meanSpeed : 0;
    points.push({ s, ft });
    if (stopsFt.includes(ft)) points.push({ s, ft, waits: true });
  }
  return points;
}

function withDwells(points, dwellS) {
  let waitedS = 0;
  return points.map(({ s, ft, waits }) => {
    if (waits) waitedS += dwellS;
    return { s: s + waitedS, ft };
  });
}

/** The time that running doesn't take is spent at the stops. With too little time for one, it ran through. */
function between(from, to, cruiseMph, line) {
  const points = running(from.ft, to.ft, cruiseMph, line);
  const [takenS, runningS] = [to.s - from.s, points.at(-1).s];
  const stops = points.filter(({ waits }) => waits).length;
  if (!runningS || (stops && takenS < runningS)) return [from, to];
  const timed = stops
    ? withDwells(points, (takenS - runningS) / stops)
    : points.map(({ s, ft }) => ({ s: (s * takenS) / runningS, ft }));
  return timed.map(({ s, ft }) => ({ s: from.s + s, ft }));
}

/** Points `{ s, ft }` through `timings`, which are such points in order of time. */
export const wayThrough = (timings, cruiseMph, line) =>
  timings.flatMap((to, n) => (n ? between(timings[n - 1], to, cruiseMph, line) : [to]));

/** The same, from one chainage to another that lie before and beyond the timings. */
export function wholeWay(fromFt, timings, toFt, cruiseMph, line) {
  const [first, last] = [timings[0], timings.at(-1)];
  const before = withDwells(running(fromFt, first.ft, cruiseMph, line), USUAL_DWELL_S);
  const after = withDwells(running(last.ft, toFt, cruiseMph, line), USUAL_DWELL_S);
  return [
    ...before.map(({ s, ft }) => ({ s: first.s + s - before.at(-1).s, ft })),
    ...wayThrough(timings, cruiseMph, line),
    ...after.map(({ s, ft }) => ({ s: last.s + s, ft })),
  ];
}

/** Where a train on this way is at a time, and how fast. Off the way's ends, `mph` is null. */
export function stateAt(way, s) {
  const next = way.findIndex((point) => point.s > s);
  if (next <= 0) return { ft: way.at(next).ft, mph: null };
  const [from, to] = [way[next - 1], way[next]];
  const feetPerS = (to.ft - from.ft) / (to.s - from.s);
  return { ft: from.ft + feetPerS * (s - from.s), mph: Math.abs(feetPerS) / FT_S_PER_MPH };
}
