// The hub gives levels in VdB re 1 µin/s. They are shown in the unit that the reader chose.
// It gives distances in feet and speeds in mph, which are shown in the site's units.

import { currentQuery, remember } from "./address.js";
import { hub } from "./hub.js";

const MICROINCH_M = 25.4e-9;

export const UNITS = {
  vdb: { name: "VdB", title: "VdB re 1 µin/s" },
  um: { name: "µm/s", title: "µm/s RMS", perMicroinch: 0.0254 },
  uin: { name: "µin/s", title: "µin/s RMS", perMicroinch: 1 },
};

const isMetric = () => hub.site.units === "metric";
export const speedUnit = () => (isMetric() ? "km/h" : "mph");
export const distanceUnit = () => (isMetric() ? "m" : "ft");
export const speed = (mph) => (mph == null ? null : mph * (isMetric() ? 1.609344 : 1));
export const distance = (ft) => (ft == null ? null : ft * (isMetric() ? 0.3048 : 1));
export const speedWithUnit = (mph, digits = 0) => `${fixed(speed(mph), digits)} ${speedUnit()}`;
export const directionName = (heading) => hub.site.directions[heading];

let chosen = "vdb";
export const unitId = () => chosen;
export const unit = () => UNITS[chosen];

/** A link's unit holds for this visit. Otherwise it is the one last chosen in this browser, or the site's. */
export function settleUnit() {
  const wanted = [currentQuery().units, sessionStorage.getItem("units"), localStorage.getItem("units")];
  const usual = isMetric() ? "um" : "vdb";
  chosen = wanted.find((id) => Object.hasOwn(UNITS, id)) ?? usual;
  sessionStorage.setItem("units", chosen);
  if (chosen !== usual) remember({ units: chosen });
}

export function chooseUnit(id) {
  localStorage.setItem("units", id);
  remember({ units: id });
}

export const NONE = "–";

/** As the hub rounds in its sentences, mails and reports: an exact half, as in 13.25, goes to the even digit. */
function rounded(value, digits) {
  const isHalf = Math.abs((value * 2 ** (digits + 1)) % 2) === 1;
  return (isHalf ? (2 * Math.round((value * 10 ** digits) / 2)) / 10 ** digits : Number(value.toFixed(digits))) || 0;
}

export const fixed = (value, digits = 1) =>
  value == null ? NONE : rounded(value, digits).toFixed(digits).replace("-", "−");
export const signed = (value, digits = 1) =>
  (value != null && rounded(value, digits) > 0 ? "+" : "") + fixed(value, digits);
export const count = (value) => value?.toLocaleString("en-US", { maximumFractionDigits: 0 }) ?? NONE;
export const counted = (value, one, many = `${one}s`) => `${count(value)} ${value === 1 ? one : many}`;
const significant = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 3 });

/** Never rounds to all or nothing what isn't. */
export function percent(share) {
  if (share == null) return NONE;
  if (share > 0 && share < 0.01) return "< 1 %";
  return share < 1 && share > 0.99 ? "> 99 %" : `${Math.round(share * 100)} %`;
}

/** A chance is never quite certain, whatever it was rounded to. */
export const chance = (share) => percent(share == null ? null : Math.min(Math.max(share, 0.001), 0.999));

export function level(vdb) {
  const { perMicroinch } = unit();
  return vdb == null || !perMicroinch ? fixed(vdb) : significant(perMicroinch * 10 ** (vdb / 20));
}

export const levelWithUnit = (vdb) => (vdb == null ? "no value" : `${level(vdb)} ${unit().name}`);

/** A waveform has no decibels, so it is in µm/s unless µin/s was chosen. */
export const velocityUnit = () => (chosen === "uin" ? UNITS.uin : UNITS.um);
export const velocity = (metresPerS) => (metresPerS / MICROINCH_M) * velocityUnit().perMicroinch;
export const velocityWithUnit = (metresPerS) => `${significant(velocity(metresPerS))} ${velocityUnit().name}`;

/** Plots are always laid out in decibels, which is a log scale of velocity: only the ticks differ. */
export function levelTicks(lowVdb, highVdb) {
  const { perMicroinch } = unit();
  const span = highVdb - lowVdb;
  const ticks = [];
  if (perMicroinch) {
    const multiples = span > 70 ? [1] : span > 16 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 7];
    for (let power = -6; power < 9; power++) {
      for (const value of multiples.map((each) => each * 10 ** power)) {
        ticks.push([20 * Math.log10(value / perMicroinch), significant(value)]);
      }
    }
  } else {
    const step = span > 90 ? 20 : span > 35 ? 10 : span > 14 ? 5 : 2;
    for (let vdb = Math.ceil(lowVdb / step) * step; vdb <= highVdb; vdb += step)
      ticks.push([vdb, fixed(vdb, 0)]);
  }
  const shown = ticks.filter(([vdb]) => vdb >= lowVdb && vdb <= highVdb);
  return { tickvals: shown.map(([vdb]) => vdb), ticktext: shown.map(([, text]) => text) };
}

/** The level of all the bands together. Null if none was measured. */
export function overallVdb(levels) {
  const measured = levels.filter((vdb) => vdb != null);
  return measured.length ? 10 * Math.log10(measured.reduce((sum, vdb) => sum + 10 ** (vdb / 10), 0)) : null;
}
