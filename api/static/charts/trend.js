// The trains' level over weeks and years.

import { h } from "../dom.js";
import { ms, period } from "../time.js";
import { counted, level, levelWithUnit, signed } from "../units.js";
import { colourBar } from "./heat-map.js";
import { COLOURS, legend, levelAxis, levelRange, plot, timeAxis } from "./plot.js";
import { LOOKS, bandNumber, bandTicks } from "./spectrum.js";

const LARGEST_CHANGE_DB = 6;
const DIVERGING = [
  [0, "#1b5aa3"],
  [0.5, "#e9e6df"],
  [1, "#b3261e"],
];

/** The points, with a null wherever time is missing between two. */
const withGaps = (points) =>
  points.flatMap((point, n) => (n && points[n - 1].end !== point.start ? [null, point] : [point]));

/** From the first train on: the record may be younger than the period. */
const extent = ({ points }) => [ms(points.find((point) => point.trains).start), ms(points.at(-1).end)];

export function trendChart(trend, hz, limitVdb) {
  const [band, points] = [trend.bands_hz.indexOf(hz), withGaps(trend.points)];
  const x = points.map((point) => point && (ms(point.start) + ms(point.end)) / 2);
  const [own, lower, upper, ambient] = ["train", "lower", "upper", "ambient"].map((name) =>
    points.map((point) => point?.[`${name}_vdb`][band] ?? null),
  );
  const bounds = upper.map((vdb, n) => (own[n] == null ? vdb : null));
  const baseline = trend.baseline_vdb[band];
  const range = levelRange([...own, ...upper, ...ambient, baseline, limitVdb]);
  const words = (n) =>
    own[n] == null
      ? `≤ ${levelWithUnit(upper[n])}`
      : `${levelWithUnit(own[n])} (${lower[n] == null ? "up" : level(lower[n])} to ${level(upper[n])})`;
  const text = points.map(
    (point, n) =>
      point &&
      `<b>${words(n)}</b><br>${counted(point.trains, "train")}, ${point.exceedances} over<br>${period(point.start, point.end)}`,
  );
  const hover = { x, text, hovertemplate: "%{text}<extra></extra>" };
  const error_y = {
    array: own.map((vdb, n) => upper[n] - vdb),
    arrayminus: own.map((vdb, n) => vdb - (lower[n] ?? range[0])),
    color: COLOURS.pale,
    thickness: 1.4,
    width: 0,
  };
  const flat = (vdb) => ({ x: extent(trend), y: [vdb, vdb], hoverinfo: "skip" });
  const lines = [
    [
      "Ambient",
      {
        mode: "lines+markers",
        line: LOOKS.ambient.line,
        marker: { color: COLOURS.ambient, size: 3, symbol: "square" },
      },
      { x, y: ambient, hoverinfo: "skip" },
    ],
    ["Baseline", LOOKS.baseline, flat(baseline)],
    ["Threshold", LOOKS.limit, flat(limitVdb)],
    ["Trains, with 95 % interval", LOOKS.own, { ...hover, y: own, error_y }],
    ["Upper bound (not resolved)", LOOKS.bound, { ...hover, y: bounds }],
  ].filter(([, , { y }]) => y.some((vdb) => vdb != null));
  const describe = ({ width }) => ({
    traces: lines.map(([, look, values]) => ({ ...structuredClone(look), ...values })),
    layout: { hovermode: "closest", xaxis: timeAxis(...extent(trend), width), yaxis: levelAxis(range) },
  });
  return h("div.chart", legend(...lines), plot(`Train level at ${hz} Hz against time`).show(describe));
}

export function changeChart(trend) {
  const [bands, points] = [trend.bands_hz, withGaps(trend.points)];
  const edges = [...points.map((point, n) => ms(point?.start ?? points[n - 1].end)), extent(trend)[1]];
  const z = bands.map((_, band) => points.map((point) => point?.change_db[band] ?? null));
  const periods = points.map((point) => point && period(point.start, point.end));
  const text = z.map((row, band) =>
    row.map((db, n) => `<b>${signed(db)} dB</b> at ${bands[band]} Hz<br>${periods[n]}`),
  );
  const tickvals = [-1, -0.5, 0, 0.5, 1].map((share) => share * LARGEST_CHANGE_DB);
  const describe = ({ width, narrow }) => ({
    traces: [
      {
        type: "heatmap",
        x: edges,
        y: bands.map(bandNumber),
        z,
        text,
        zmin: -LARGEST_CHANGE_DB,
        zmax: LARGEST_CHANGE_DB,
        colorscale: DIVERGING,
        hoverongaps: false,
        hovertemplate: "%{text}<extra></extra>",
        colorbar: colourBar(
          "dB over the baseline",
          { tickvals, ticktext: tickvals.map((db) => signed(db, 0)) },
          narrow,
        ),
      },
    ],
    layout: {
      hovermode: "closest",
      margin: { l: 48, r: 8, t: 4, b: 28 },
      xaxis: timeAxis(...extent(trend), width),
      yaxis: { title: "Band, Hz", showgrid: false, ...bandTicks(bands, 3) },
    },
  });
  return h(
    "div.chart",
    plot("Change from the baseline by time and band", "gappy").show(describe),
    legend(["Can't be compared", h("i.hatch")]),
  );
}
