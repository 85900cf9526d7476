// When is a run likeliest to stay under a limit?

import { h } from "../dom.js";
import { get, hub, now } from "../hub.js";
import { DAY, iso } from "../time.js";
import { field, numberInput, queryForm, row, select, submit } from "../ui/forms.js";
import { card, footnote, heading, later, verdict } from "../ui/layout.js";
import { table } from "../ui/table.js";
import { terms } from "../ui/terms.js";
import { hourName, weekGrid } from "../ui/week.js";
import { count, percent, signed } from "../units.js";
import { placeField, placeOf } from "./places.js";
import { limitFields, narrowingOf } from "./question.js";

const PERIODS = [
  ["7", "The last week"],
  ["28", "The last four weeks"],
  ["56", "The last eight weeks"],
];

const BEST = [
  ["Start", hourName],
  ["Stayed under", (each) => percent(each.share), "number"],
  ["Worst moment", (each) => `${signed(each.median_excess_db)} dB`, "number"],
  ["Runs tried", (each) => count(each.runs), "number"],
  ["Weeks", (each) => count(each.weeks), "number"],
];

async function planFor(query, days) {
  const plan = await get("planning", {
    ...placeOf(query),
    ...narrowingOf(query),
    run_minutes: query.run_minutes,
    start: iso(now() - days * DAY),
  });
  const [best] = plan.best;
  if (!best) return verdict("no_data", "Too little record so far", h("p", plan.sentence));
  const [state, title] =
    best.share === 0
      ? ["exceeds", "No hour stays under it"]
      : [best.share < 0.9 ? "raised" : "usual", `Start ${hourName(best)}`];
  const bands = `${[...new Set([plan.bands_hz[0], plan.bands_hz.at(-1)])].join(" to ")} Hz`;
  return h(
    "div.pile",
    verdict(
      state,
      title,
      h("p", plan.sentence),
      h("p.muted", `Judged at ${bands}, in ${hub.site.timezone} time.`),
    ),
    card(
      "By the hour of the start",
      { about: "A run was tried from every minute of the record. One with a gap in it is left out." },
      weekGrid("Runs that stayed under, by hour of the week", plan.week, plan.best, {
        words: (each) => `${percent(each.share)} of ${count(each.runs)} stayed under`,
        shade: (each) => 1 - each.share,
        ends: ["All stayed under", "None"],
      }),
    ),
    card(
      "The likeliest hours",
      {},
      table("Likeliest hours", BEST, plan.best),
      footnote(
        "The worst moment is the median run's, against the limit. The past is no promise: look at how many weeks it rests on.",
      ),
    ),
  );
}

export function planPage(query) {
  const days = PERIODS.some(([value]) => value === query.days) ? query.days : "28";
  return [
    heading("When to run", {
      about: "The hours of the week in which the floor is likeliest to stay under your limit.",
    }),
    h(
      "section.card",
      queryForm(
        row(
          placeField(query),
          field(
            "Run length, minutes",
            numberInput("run_minutes", query.run_minutes ?? 60, {
              min: 1,
              max: 1440,
              step: 1,
              required: true,
            }),
          ),
          field("Going by", select("days", PERIODS, days)),
        ),
        limitFields(query, [["", "Your own limit"]], ({ metric }) => metric === "passage_mean"),
        terms("VC", "VdB"),
        h("div", submit("Find the hours")),
      ),
    ),
    query.run_minutes && later(() => planFor(query, days)),
  ];
}
