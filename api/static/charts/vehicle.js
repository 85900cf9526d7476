// One vehicle's runs against like trains, over time.

import { h } from "../dom.js";
import { MINUTE, moment, ms } from "../time.js";
import { signed } from "../units.js";
import { COLOURS, legend, plot, timeAxis } from "./plot.js";

export function vehicleChart({ history, turns, rough_db }) {
  const runs = history.filter((run) => run.over_db != null);
  const [first, last] = [ms(runs[0].time), ms(runs.at(-1).time)];
  const margin = Math.max((last - first) / 30, 5 * MINUTE);
  const span = [first - margin, last + margin];
  const values = (chosen) => ({
    x: chosen.map((run) => ms(run.time)),
    y: chosen.map((run) => run.over_db),
    text: chosen.map((run) => `<b>${signed(run.over_db)} dB</b><br>${moment(run.time)}`),
    hovertemplate: "%{text}<extra></extra>",
  });
  const turned = (to) => runs.filter((run) => turns.some((turn) => turn.to === to && turn.run_id === run.run_id));
  const marks = (color, symbol, size) => ({ mode: "markers", marker: { color, symbol, size } });
  const flat = (db) => ({ x: span, y: [db, db], hoverinfo: "skip" });
  const lines = [
    ["Like trains", { mode: "lines", line: { color: COLOURS.ambient, width: 1.2 } }, flat(0)],
    ["Rough from here", { mode: "lines", line: { color: COLOURS.ink, width: 1.2, dash: "dash" } }, flat(rough_db)],
    ["A run", marks(COLOURS.own, "circle", 6), values(runs)],
    ["Turned rough", marks(COLOURS.over, "triangle-up", 13), values(turned("rough"))],
    ["Usual again", marks(COLOURS.predicted, "triangle-down", 13), values(turned("usual"))],
  ].filter(([, , { x }]) => x.length);
  const describe = ({ width }) => ({
    traces: lines.map(([name, look, points]) => ({ name, ...structuredClone(look), ...points })),
    layout: { hovermode: "closest", xaxis: timeAxis(...span, width), yaxis: { title: "dB over like trains" } },
  });
  return h("div.chart", legend(...lines), plot("Level above 30 Hz against like trains").show(describe));
}
