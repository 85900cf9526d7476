// Did the ground move in one period?

import { channelHref, remember } from "../address.js";
import { series, spectrum } from "../charts/spectrum.js";
import { h } from "../dom.js";
import { get, hub, now } from "../hub.js";
import { MINUTE, duration, local, period, stamp } from "../time.js";
import { badge } from "../ui/badges.js";
import { field, input, queryForm, row, submit } from "../ui/forms.js";
import { card, empty, footnote, later, tile, tiles, verdict } from "../ui/layout.js";
import { NONE, count, percent } from "../units.js";
import { eventTable } from "./event-table.js";
import { placeField, placeOf } from "./places.js";
import { narrowingFields, narrowingOf, questionHeading } from "./question.js";

const TIME_OF_DAY = /^\d{1,2}:/;

function channelCard(found, answer) {
  const of = (name, kind, levels) => series(name, kind, found.bands_hz, levels);
  const map = h(
    "a.button",
    { href: channelHref(found.channel, { start: answer.start, end: answer.end }) },
    "Heat map",
  );
  return card(
    `Spectrum at ${found.channel}`,
    {
      about:
        "The usual ambient is the median at this time of day over the week before, or what a younger record has.",
      actions: [answer.channels.length > 1 && badge(found.answer), map],
    },
    found.measured_vdb.some((vdb) => vdb != null)
      ? spectrum("The period against the usual ambient").show(
          of("Usual ambient", "ambient", found.usual_vdb),
          of(answer.criterion, "limit", found.limit_vdb),
          of("Highest second", "peak", found.max_1s_vdb),
          of("Mean over the period", "own", found.measured_vdb),
        )
      : empty("Nothing was measured in this period"),
    found.unmeasured_hz.length > 0 &&
      found.coverage > 0 &&
      footnote(`Not measured at ${found.unmeasured_hz.join(", ")} Hz.`),
  );
}

function coverageNote({ missing_s, pending_s }) {
  const parts = [
    missing_s && `${duration(missing_s)} missing`,
    pending_s && `${duration(pending_s)} too recent to judge`,
  ];
  return parts.filter(Boolean).join(", ") || "Every second was measured";
}

async function answerTo(query) {
  const answer = await get("coincidence", {
    ...placeOf(query),
    ...narrowingOf(query),
    start: query.start,
    end: query.end,
  });
  // A time of day alone would mean another day to whoever opens the link tomorrow.
  for (const name of ["start", "end"])
    if (TIME_OF_DAY.test(query[name])) remember({ [name]: stamp(answer[name]) });
  const { events, other_events, channels } = answer;
  const known = (number) => (answer.coverage || number ? count(number) : NONE);
  return h(
    "div.pile",
    verdict(answer.answer, null, h("p", answer.sentence), h("p.muted", period(answer.start, answer.end))),
    tiles(
      tile("Coverage", percent(answer.coverage), channels[0] && coverageNote(channels[0])),
      tile("Trains that disturbed", known(events.filter(({ kind }) => kind === "train").length)),
      tile("Other disturbances", known(events.filter(({ kind }) => kind === "other").length)),
      tile("Judged against", answer.criterion ?? "Usual ambient"),
    ),
    channels.map((each) => channelCard(each, answer)),
    events.length > 0 && card("What disturbed it", {}, eventTable(events)),
    other_events.length > 0 &&
      card(
        "Other events in the period",
        { about: "Too weak to count for this question, or not to be judged." },
        eventTable(other_events, { label: "Other events" }),
      ),
  );
}

export function askPage(query) {
  // Text and not a picker, so that a time can be pasted from an instrument's log, with or without a zone.
  const example = (time) => local(time).slice(0, 16).replace("T", " ");
  return [
    questionHeading(query),
    h(
      "section.card",
      queryForm(
        row(
          placeField(query),
          field(
            "From",
            input("start", query.start, { required: true, placeholder: example(now() - 10 * MINUTE) }),
            `14:32 is today. With no zone, ${hub.site.timezone} time.`,
          ),
          field(
            "Until",
            input("end", query.end, { placeholder: example(now() - 5 * MINUTE) }),
            "Leave it empty for one minute.",
          ),
        ),
        narrowingFields(query),
        h("div", submit("Check")),
      ),
    ),
    query.start && later(() => answerTo(query)),
  ];
}
