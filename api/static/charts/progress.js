// One train's position against time.

import { h } from "../dom.js";
import { hub } from "../hub.js";
import { SECOND, clock, ms } from "../time.js";
import { directionName, distance, distanceUnit, fixed, speedWithUnit } from "../units.js";
import { FT_S_PER_MPH, wayThrough } from "./motion.js";
import { COLOURS, SMALL_TEXT, legend, plain, plot } from "./plot.js";

const LABEL_SHARE = 0.05;
const PASS = { mode: "markers", marker: { color: COLOURS.own, size: 9 } };
const WAY = { mode: "lines", line: { color: COLOURS.ambient, width: 1.5, dash: "dash" } };
const SLOPE = { mode: "lines", line: { color: COLOURS.own, width: 2 } };
const SLOPE_SHARE = 0.025;

const lineThrough = (points, name, style) => ({
  ...style,
  name,
  x: points.map(({ s }) => s ?? null),
  y: points.map(({ ft }) => distance(ft)),
  hoverinfo: "skip",
});

const platformLine = ({ chainage_ft }) => ({
  type: "line",
  layer: "below",
  xref: "paper",
  x0: 0,
  x1: 1,
  y0: distance(chainage_ft),
  y1: distance(chainage_ft),
  line: { color: COLOURS.ambient, width: 1, dash: "dot" },
});

/** Under its line, at the end of the plot that the train is not at. */
const platformLabel = ({ name, chainage_ft }, isEarly) => ({
  xref: "paper",
  x: isEarly ? 1 : 0,
  xanchor: isEarly ? "right" : "left",
  y: distance(chainage_ft),
  yanchor: "top",
  text: `<i>${plain(name)}</i>`,
  showarrow: false,
  font: SMALL_TEXT,
});

export function progressChart(run) {
  const x = run.passes.map(({ time }) => (ms(time) - ms(run.start)) / SECOND);
  const y = run.passes.map(({ chainage_ft }) => chainage_ft);
  const sign = run.direction === "southbound" ? -1 : 1;
  const cruiseMph = Math.max(run.speed_mph ?? 0, ...run.passes.map(({ speed_mph }) => speed_mph ?? 0));
  const way =
    cruiseMph > 0 &&
    wayThrough(
      x.map((s, n) => ({ s, ft: y[n] })),
      cruiseMph,
      hub.site.line,
    );
  const reachS = SLOPE_SHARE * x.at(-1);
  const slopes = run.passes.flatMap(({ speed_mph }, n) =>
    speed_mph
      ? [
          ...[-reachS, reachS].map((s) => ({ s: x[n] + s, ft: y[n] + s * sign * speed_mph * FT_S_PER_MPH })),
          {},
        ]
      : [],
  );
  const platforms = hub.site.line.stops.filter(
    ({ chainage_ft: ft }) => ft >= Math.min(...y) && ft <= Math.max(...y),
  );
  const text = run.passes.map(
    (each) =>
      `<b>${plain(each.channel)}</b><br>${clock(each.time)} ± ${fixed(each.sigma_s)} s${each.speed_mph ? `<br>${speedWithUnit(each.speed_mph)}` : ""}`,
  );
  // Stations that stand close together share the first one's label.
  const labelled = x.flatMap((s, n) => (n && s - x[n - 1] < LABEL_SHARE * x.at(-1) ? [] : [n]));
  const label = (n) => ({
    x: x[n],
    y: distance(y[n]),
    text: plain(run.passes[n].channel),
    showarrow: false,
    font: SMALL_TEXT,
    xanchor: x[n] > x.at(-1) / 2 ? "right" : "left",
    xshift: x[n] > x.at(-1) / 2 ? -10 : 10,
    yshift: x[n] > x.at(-1) / 2 === sign > 0 ? 8 : -8,
  });
  const traces = [
    way && lineThrough(way, "Likely way", WAY),
    slopes.length > 0 && lineThrough(slopes, "Speed there", SLOPE),
    {
      ...PASS,
      x,
      y: y.map(distance),
      text,
      hovertemplate: "%{text}<extra></extra>",
      error_x: { array: run.passes.map(({ sigma_s }) => sigma_s), color: COLOURS.own },
    },
  ].filter(Boolean);
  const layout = {
    hovermode: "closest",
    shapes: platforms.map(platformLine),
    annotations: [
      ...labelled.map(label),
      ...platforms.map((each) =>
        platformLabel(each, Math.abs(each.chainage_ft - y[0]) < Math.abs(each.chainage_ft - y.at(-1))),
      ),
    ],
    xaxis: { title: `Seconds from ${clock(run.start)}` },
    yaxis: {
      title: `Chainage, ${distanceUnit()} (${plain(directionName("northbound"))} is up)`,
      tickformat: ",d",
    },
  };
  return h(
    "div.chart",
    legend(
      ["Closest approach at a station", PASS],
      slopes.length > 0 && ["Speed there", SLOPE],
      way && ["Likely way between them", WAY],
    ),
    plot("Position against time").show(() => ({ traces, layout })),
  );
}
