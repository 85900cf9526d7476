// One event band by band, against its criteria.

import { changed } from "../address.js";
import { resolvedAndBounds, series, spectrum } from "../charts/spectrum.js";
import { h } from "../dom.js";
import { badge, margin, tag } from "../ui/badges.js";
import { table } from "../ui/table.js";
import { NONE, level, signed, unit } from "../units.js";

/** Of one band or one criterion. The hub gives only the whole event's. */
const partState = ({ verdict, confirmed }) =>
  verdict === "exceeds" && !confirmed ? "candidate" : (verdict ?? "not_judged");
const isConfirmed = (event, { metric, confirmed_hz }) =>
  event.confirmed && (metric === "ppv" || confirmed_hz?.length !== 0);

export function spectra(event, judgement) {
  const of = (name, kind, levels) => series(name, kind, event.bands_hz, levels);
  const byMaximum = judgement?.metric === "max_1s";
  const judged = byMaximum ? event.max_1s_vdb : event.train_vdb;
  return spectrum("Spectra of the event", { size: "tall", withTable: false }).show(
    of("Ambient", "ambient", event.ambient_vdb),
    of("Measured", "measured", event.measured_vdb),
    judgement && of(judgement.name, "limit", judgement.limit_vdb),
    event.kind === "train" &&
      of(event.prediction_extended ? "Predicted (extended)" : "Predicted", "predicted", event.predicted_vdb),
    byMaximum && of("Highest second", "peak", event.max_1s_vdb),
    event.watch?.what !== "over_limit" &&
      resolvedAndBounds(event.kind === "train" ? "Train, with bounds" : "Own level, with bounds", event),
    judgement &&
      of(
        "Over the limit",
        "over",
        judged.map((vdb, n) => (judgement.band_verdicts[n] === "exceeds" ? vdb : null)),
      ),
  );
}

export function bandTable(event, judgement) {
  const figures = (title, levels) => [title, (n) => level(levels[n]), "number"];
  const own = (n) =>
    event.train_vdb[n] == null && event.upper_vdb[n] != null
      ? `≤ ${level(event.upper_vdb[n])}`
      : level(event.train_vdb[n]);
  const bounds = (n) =>
    event.train_vdb[n] == null
      ? NONE
      : `${event.lower_vdb[n] == null ? "up" : level(event.lower_vdb[n])} to ${level(event.upper_vdb[n])}`;
  const isBound = (n) =>
    judgement.metric === "passage_mean" && event.train_vdb[n] == null && judgement.excess_db[n] != null;
  const state = (n) =>
    partState({
      verdict: judgement.band_verdicts[n],
      confirmed: event.confirmed_hz.includes(event.bands_hz[n]),
    });
  const foreign = (n) =>
    event.foreign_hz.includes(event.bands_hz[n]) && [" ", tag("Not the train", "Something else was louder")];
  const judging = judgement?.limit_vdb.length > 0 && [
    figures("Limit", judgement.limit_vdb),
    ["Excess, dB", (n) => `${isBound(n) ? "≤ " : ""}${signed(judgement.excess_db[n])}`, "number"],
    ["Verdict", (n) => [judgement.band_verdicts[n] ? badge(state(n)) : NONE, foreign(n)]],
  ];
  const all = [
    ["Band, Hz", (n) => event.bands_hz[n]],
    figures("Measured", event.measured_vdb),
    figures("Max 1 s", event.max_1s_vdb),
    figures("Ambient", event.ambient_vdb),
    ["Own level", own, "number"],
    ["Bounds", bounds, "number"],
    ...(judging || []),
  ];
  return h(
    "details.figures",
    h("summary", `Band by band, in ${unit().name}`),
    table("Bands", all, [...event.bands_hz.keys()], { grid: true }),
  );
}

export const criteriaTable = (event, shown) =>
  table(
    "Criteria",
    [
      [
        "Criterion",
        (each) =>
          each === shown ? each.name : h("a", { href: changed({ criterion: each.criterion }) }, each.name),
      ],
      ["Verdict", (each) => badge(partState({ verdict: each.verdict, confirmed: isConfirmed(event, each) }))],
      [
        "Against the limit",
        (each) =>
          margin({
            ...each,
            worst_is_bound:
              each.metric === "passage_mean" &&
              event.train_vdb[event.bands_hz.indexOf(each.worst_band_hz)] == null,
          }),
      ],
    ],
    event.judgements,
  );
