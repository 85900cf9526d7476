// Researchers subscribe themselves to exceedance mail.

import { h } from "../dom.js";
import { get, hub, send } from "../hub.js";
import { duration, shortMoment } from "../time.js";
import { badge } from "../ui/badges.js";
import {
  action,
  checkbox,
  field,
  form,
  input,
  named,
  numberInput,
  row,
  select,
  submit,
} from "../ui/forms.js";
import { card, empty, footnote, heading, later, mainAndSide, notice, sentence } from "../ui/layout.js";
import { table, twoLines } from "../ui/table.js";
import { terms } from "../ui/terms.js";
import { ownLimitField } from "./question.js";

const hourOptions = (first) =>
  Array.from({ length: 24 }, (_, n) => [n + first, `${String(n + first).padStart(2, "0")}:00`]);

function subscriptionForm(options, query, onSubscribed) {
  async function subscribe(values, element) {
    const { address, low_hz, high_hz, min_excess_db, from, until, limit_vdb, limit_um_s } = values;
    const [, isOwn, id] = /^(own:)?(.*)$/.exec(values.criterion ?? "");
    const typed = limit_um_s ? `um/s:${limit_um_s}` : limit_vdb && `vdb:${limit_vdb}`;
    if (typed && id) return notice("bad", "Choose a criterion or type your own levels, not both.");
    const [buildings, hours] = [new FormData(element).getAll("buildings"), [Number(from), Number(until)]];
    const allDay = hours[0] === hours[1] % 24;
    const { detail } = await send("POST", "subscriptions", {
      address,
      buildings,
      low_hz,
      high_hz,
      criterion: isOwn ? null : id,
      limit: isOwn ? id : typed,
      min_excess_db,
      hours: allDay ? null : hours,
    });
    onSubscribed();
    return notice("good", sentence(detail));
  }
  const bands = [["", "Any"], ...options.bands_hz.map((hz) => [hz, `${hz} Hz`])];
  const criteria = new Map(
    options.buildings.flatMap((each) => each.criteria).map(({ id, name }) => [id, name]),
  );
  const own = options.limits.map(({ id, name }) => [`own:${id}`, `${name}, as your own limit`]);
  const domains = `At ${new Intl.ListFormat("en", { type: "disjunction" }).format(options.allowed_domains)}.`;
  return form(
    subscribe,
    field(
      "Mail address",
      input("address", null, { type: "email", required: true, autocomplete: "email", maxlength: 254 }),
      domains,
    ),
    h(
      "fieldset",
      h("legend", "Buildings"),
      h("small", "Tick none for all of them."),
      h(
        "div.checks",
        named(options.buildings).map(([id, name]) => checkbox(name, "buildings", id, id === query.building)),
      ),
    ),
    row(field("Lowest band", select("low_hz", bands)), field("Highest band", select("high_hz", bands))),
    row(
      field("Criterion", select("criterion", [["", "Any of the site's"], ...criteria, ...own])),
      ownLimitField("Or your own levels", {}),
      field(
        "Only if over by more than, dB",
        numberInput("min_excess_db", null, { min: 0, max: 100, placeholder: 0 }),
      ),
    ),
    footnote(
      "Your own limit holds for all vibration, whatever its source, as a mean over 9 s. Only you hear of it.",
    ),
    terms("VC", "VdB"),
    row(
      field("From", select("from", hourOptions(0), 0), `${options.timezone} time.`),
      field("Until", select("until", hourOptions(1), 24), "The hours may run past midnight."),
    ),
    h("div", submit("Subscribe")),
  );
}

const steps = ({ digest_s, worse_db }) =>
  h(
    "ol.steps",
    h("li", h("b", "Confirm. "), "You get a mail with a link, and nothing more until you follow it."),
    h("li", h("b", "The first exceedance comes at once, "), "with its spectrum and a link to the event."),
    h(
      "li",
      h("b", "The rest are gathered "),
      `into digests, at least ${duration(digest_s)} apart. Only one that is ${worse_db} dB worse breaks in.`,
    ),
    h("li", h("b", "Unsubscribe "), "in one click from any mail."),
  );

function subscriberList() {
  async function end({ id, address }) {
    if (!confirm(`End the subscription of ${address}?`)) return;
    await send("DELETE", `subscriptions/${id}`);
    await list.load();
  }
  const list = later(async () => {
    const { subscriptions } = await get("subscriptions");
    if (!subscriptions.length) return empty("Nobody has subscribed");
    return table(
      "Subscribers",
      [
        ["Address", (each) => twoLines(each.address, `Asked ${shortMoment(each.asked)}`)],
        ["State", (each) => badge(each.state), "state"],
        ["Wants", (each) => each.summary, "prose"],
        ["Change", (each) => action("End", () => end(each))],
      ],
      subscriptions,
    );
  });
  return list;
}

export async function subscribePage(query) {
  const options = await get("subscriptions/options");
  const subscribers = hub.session.may_operate ? subscriberList() : null;
  const why = hub.site.mail ? "Its operator has allowed no mail domain." : "It sends no mail.";
  return [
    heading("Subscribe", {
      about: "Get a mail when trains, or any vibration, exceed a limit where you work.",
    }),
    options.open
      ? mainAndSide(
          card(
            "What to tell you about",
            {},
            subscriptionForm(options, query, () => subscribers?.load()),
          ),
          card("What happens next", {}, steps(options)),
        )
      : h("section.card", empty("This hub takes no subscriptions", why)),
    subscribers && card("Subscribers", { about: "Only operators see this." }, subscribers),
  ];
}
