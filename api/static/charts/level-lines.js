// Levels against the site's time, as plain lines.

import { h } from "../dom.js";
import { SECOND, moment, ms } from "../time.js";
import { levelWithUnit } from "../units.js";
import { COLOURS, legend, levelAxis, levelRange, plain, plot, timeAxis } from "./plot.js";

const FEW_STEPS = 40;
const EVENT_FILLS = { Train: "rgba(181, 106, 0, 0.22)", "Other event": "rgba(86, 100, 116, 0.16)" };
const LOUDEST = { mode: "markers", marker: { color: COLOURS.over, symbol: "triangle-down", size: 10 } };

/** One of a grid's statistics, as `pick` takes it from each step's bands. A gap stays a gap. */
export function gridLine(name, line, grid, rows, pick) {
  const x = rows.map((_, n) => ms(grid.start) + (n + 0.5) * grid.step_s * SECOND);
  const y = rows.map((row) => pick(row) ?? null);
  // A step between two gaps has no line to lie on.
  const alone = (n) => y.length <= FEW_STEPS || (y[n - 1] == null && y[n + 1] == null);
  return [
    name,
    {
      mode: "lines+markers",
      line,
      marker: { color: line.color, size: y.map((_, n) => (alone(n) ? 4 : 0)) },
      x,
      y,
    },
  ];
}

export const flatLine = (name, line, vdb, [start, end]) =>
  vdb != null && [name, { mode: "lines", line, x: [start, end], y: [vdb, vdb] }];

export const loudestMark = ({ time, level_vdb }) => [
  "Loudest moment",
  { ...LOUDEST, x: [ms(time) + SECOND / 2], y: [level_vdb] },
];

/** `lines` are pairs of a name and a trace. `events` are shaded behind them. */
export function levelLines(label, lines, [start, end], { events = [], size } = {}) {
  const shown = lines.filter(Boolean);
  const traces = shown.map(([name, trace]) => ({
    ...trace,
    name: plain(name),
    text: trace.y.map((vdb, n) => `<b>${levelWithUnit(vdb)}</b> ${plain(name)}<br>${moment(trace.x[n])}`),
    hovertemplate: "%{text}<extra></extra>",
  }));
  const kindOf = (event) => (event.kind === "train" ? "Train" : "Other event");
  const shapes = events.map((event) => ({
    type: "rect",
    layer: "below",
    yref: "paper",
    y0: 0,
    y1: 1,
    x0: ms(event.start),
    x1: ms(event.end),
    fillcolor: EVENT_FILLS[kindOf(event)],
    line: { width: 0 },
  }));
  const yaxis = levelAxis(levelRange(traces.flatMap(({ y }) => y)));
  const keys = shown.map(([name, look]) => [name, look.line ? { ...look, mode: "lines" } : look]);
  return h(
    "div.chart",
    legend(
      ...keys,
      ...[...new Set(events.map(kindOf))].map((kind) => [kind, { fillcolor: EVENT_FILLS[kind] }]),
    ),
    plot(label, size).show(({ width }) => ({
      traces: structuredClone(traces),
      layout: { hovermode: "closest", xaxis: timeAxis(start, end, width), yaxis, shapes },
    })),
  );
}
