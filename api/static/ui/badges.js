// States and margins, written the same on every page.

import { h } from "../dom.js";
import { NONE, directionName, signed } from "../units.js";
import { icon } from "./icons.js";

/** Each state's words, tone and shape. */
export const STATES = {
  exceeds: ["Exceeds", "bad", "alarm"],
  candidate: ["Candidate", "warn", "diamond"],
  inconclusive: ["Inconclusive", "unsure", "question"],
  complies: ["Complies", "good", "check"],
  mean_exceeds: ["Mean exceeds", "bad", "alarm"],
  mean_complies: ["Mean complies", "good", "check"],
  not_judged: ["Not judged", "neutral", "dash"],
  no_trains: ["No trains", "neutral", "wait"],
  no_data: ["No data", "void", "barred"],
  no_sensor: ["No sensor", "outline", "dash"],
  estimate: ["Estimate", "outline", "about"],
  watching: ["Watching", "neutral", "eye"],
  withdrawn: ["Withdrawn", "void", "barred"],
  rough: ["Rough", "bad", "alarm"],
  disturbed: ["Disturbed", "bad", "alarm"],
  quiet: ["Quiet", "good", "check"],
  usual: ["Usual", "good", "check"],
  raised: ["Raised", "warn", "diamond"],
  rare: ["Rare", "bad", "alarm"],
  no_grade: ["No grade", "neutral", "question"],
  waiting: ["Waiting for data", "unsure", "wait"],
  catching_up: ["Catching up", "unsure", "wait"],
  ok: ["Healthy", "good", "check"],
  degraded: ["Degraded", "warn", "diamond"],
  failing: ["Failing", "bad", "alarm"],
  unknown: ["Too few trains", "neutral", "question"],
  steady: ["Steady", "good", "check"],
  some_vehicles: ["Some vehicles changed", "warn", "diamond"],
  all_trains: ["All trains changed", "bad", "alarm"],
  new_calibration: ["Changed with the calibration", "warn", "diamond"],
  sent: ["Sent", "good", "check"],
  queued: ["Queued", "neutral", "wait"],
  held: ["Held", "unsure", "wait"],
  failed: ["Failed", "bad", "alarm"],
  silenced: ["Silenced", "neutral", "barred"],
  dropped: ["Dropped", "void", "barred"],
  confirmed: ["Confirmed", "good", "check"],
  pending: ["Pending", "neutral", "wait"],
  scheduled: ["Scheduled", "unsure", "wait"],
  active: ["Active", "warn", "barred"],
  ended: ["Ended", "neutral", "dash"],
};

export function badge(state, words) {
  const [usualWords, tone, shape] = STATES[state];
  return h(`span.badge.${tone}`, icon(shape), words ?? usualWords);
}

export const tag = (words, title) => h("span.tag", { title }, words);

/** "+11.0 dB", or "≤ −3.0 dB" where all that is known is an upper bound. */
export const excess = (result) =>
  result?.worst_excess_db == null
    ? NONE
    : `${result.worst_is_bound ? "≤ " : ""}${signed(result.worst_excess_db)} dB`;

export const worstBand = (result) => result?.worst_band_hz != null && `at ${result.worst_band_hz} Hz`;

export const margin = (result) =>
  result?.worst_excess_db == null
    ? NONE
    : h("span.margin", h("b", excess(result)), " ", h("span.muted", worstBand(result)));

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const direction = (heading) =>
  heading
    ? h("span.direction", icon(heading === "northbound" ? "north" : "south"), capital(directionName(heading)))
    : NONE;
