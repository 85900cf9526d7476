// One band against time, with buildings overlaid.

import { currentPath, go, href } from "../address.js";
import { gridLine, levelLines } from "../charts/level-lines.js";
import { COLOURS } from "../charts/plot.js";
import { h } from "../dom.js";
import { get, hub, monitoredBuildings, now } from "../hub.js";
import { DAY, HOUR, duration, iso, ms, period, zoneName } from "../time.js";
import { checkbox, field, form, named, row, select, submit, timeInput } from "../ui/forms.js";
import { card, empty, footnote, heading, later } from "../ui/layout.js";
import { terms } from "../ui/terms.js";

const BANDS_HZ = [1, 10, 100]
  .flatMap((decade) =>
    [1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8].map((hz) => Number((hz * decade).toPrecision(3))),
  )
  .filter((hz) => hz <= 400);
const SPANS = {
  hour: ["Hour", HOUR],
  day: ["Day", DAY],
  week: ["Week", 7 * DAY],
  month: ["Month", 30 * DAY],
  year: ["Year", 365 * DAY],
};
const STATISTICS = { mean: "Energy mean", max: "Highest second" };
const INKS = [COLOURS.own, COLOURS.amber, COLOURS.predicted, COLOURS.violet, COLOURS.over, COLOURS.ink];
const DASHES = ["solid", "dash"];
const [USUAL_BUILDINGS, MOST_BUILDINGS, STEPS, USUAL_HZ] = [3, INKS.length * DASHES.length, 720, 31.5];

async function chart(buildings, { hz, statistic, span, start, end }) {
  const asked = { start: start ?? (end ? null : iso(now() - SPANS[span][1])), end, steps: STEPS };
  const grids = await Promise.all(buildings.map(({ id }) => get("levels/grid", { building: id, ...asked })));
  const lines = grids.map((grid, n) => {
    const look = { color: INKS[n % INKS.length], dash: DASHES[Math.floor(n / INKS.length)], width: 1.4 };
    const band = grid.bands_hz.indexOf(hz);
    return gridLine(buildings[n].name, look, grid, grid[`${statistic}_vdb`], (levels) => levels[band]);
  });
  const isMeasured = ([, { y }]) => y.some((vdb) => vdb != null);
  if (!lines.some(isMeasured)) return empty(`Nothing was measured at ${hz} Hz in this period`);
  const missing = lines.filter((each) => !isMeasured(each)).map(([name]) => name);
  const [{ start: first, step_s, coverage }] = grids;
  const range = [ms(first), ms(first) + coverage.length * step_s * 1000];
  return [
    levelLines(`Level at ${hz} Hz against time`, lines.filter(isMeasured), range, { size: "tall" }),
    footnote(
      `${period(...range)}. ${STATISTICS[statistic]} of each ${duration(step_s)}, all vibration included.`,
      missing.length > 0 && ` Not measured at ${missing.join(", ")}.`,
    ),
    terms("VdB"),
  ];
}

export function comparePage(query) {
  const top = heading("Compare buildings", { about: "One band against time, with buildings overlaid." });
  const all = monitoredBuildings();
  if (!all.length) return [top, h("section.card", empty("No building has a sensor"))];
  const ids = query.buildings?.split(",");
  const chosen = ids ? all.filter(({ id }) => ids.includes(id)) : all.slice(0, USUAL_BUILDINGS);
  const view = {
    ...query,
    hz: BANDS_HZ.includes(Number(query.hz)) ? Number(query.hz) : USUAL_HZ,
    statistic: Object.hasOwn(STATISTICS, query.statistic) ? query.statistic : "mean",
    span: Object.hasOwn(SPANS, query.span) ? query.span : "hour",
  };
  async function apply(values, element) {
    const buildings = new FormData(element).getAll("buildings").join(",") || "none";
    go(href(currentPath(), { ...values, buildings }));
  }
  const isChosen = (id) => chosen.some((each) => each.id === id);
  const spans = Object.entries(SPANS).map(([id, [words]]) => [id, words]);
  return [
    top,
    h(
      "section.card",
      form(
        apply,
        h(
          "fieldset",
          h("legend", "Buildings"),
          h(
            "div.checks",
            named(all).map(([id, name]) => checkbox(name, "buildings", id, isChosen(id))),
          ),
        ),
        row(
          field(
            "Band",
            select(
              "hz",
              BANDS_HZ.map((hz) => [hz, `${hz} Hz`]),
              view.hz,
            ),
          ),
          field("Show", select("statistic", Object.entries(STATISTICS), view.statistic)),
          field("The last", select("span", spans, view.span)),
          field(`Or from (${zoneName()})`, timeInput("start", query.start)),
          field("Until", timeInput("end", query.end)),
        ),
        h("div", submit("Draw")),
      ),
    ),
    card(
      `${view.hz} Hz`,
      { about: `In ${hub.site.timezone} time. Where a line breaks, nothing was measured.` },
      chosen.length > 0 && chosen.length <= MOST_BUILDINGS
        ? later(() => chart(chosen, view))
        : empty(`Tick from 1 to ${MOST_BUILDINGS} buildings`),
    ),
  ];
}
