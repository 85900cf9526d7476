// What the hub measures and judges by.

import { href } from "../address.js";
import { h } from "../dom.js";
import { buildingName, get, now } from "../hub.js";
import { DAY, local, shortMoment } from "../time.js";
import { badge } from "../ui/badges.js";
import { card, facts, heading, tabs } from "../ui/layout.js";
import { longTable, twoLines } from "../ui/table.js";
import { NONE } from "../units.js";

const WARNING_DAYS = 30;

export const settingsHeading = () => [
  heading("Settings and log", { about: "What the hub measures and judges by, and who changed what." }),
  tabs(["In force", "settings"], ["Change log", "changes"]),
];

function due({ instrument: { calibration_due: day } }) {
  if (!day) return NONE;
  if (day < local(now()).slice(0, 10)) return twoLines(badge("failed", "Overdue"), day);
  return day <= local(now() + WARNING_DAYS * DAY).slice(0, 10) ? twoLines(badge("degraded", "Soon"), day) : day;
}

function sensor({ instrument: { model, serial_number } }) {
  return twoLines(model ?? NONE, serial_number && `Serial number ${serial_number}`);
}

function calibration({ sensor: figures, calibration_id, instrument: { calibrated_on, certificate } }) {
  const proof = [calibrated_on && `On ${calibrated_on}`, certificate && `certificate ${certificate}`];
  return twoLines(figures, [...proof, `id ${calibration_id}`].filter(Boolean).join(", "));
}

function validity({ since, until }) {
  const parts = [since && `from ${shortMoment(since)}`, until && `until ${shortMoment(until)}`];
  return parts.filter(Boolean).join(" ") || "throughout";
}

const limits = (channel) =>
  channel.limits.map((each) =>
    each.names.length
      ? h("details", h("summary", each.names.join(", "), h("small", validity(each))), h("small", each.words))
      : h("div", "No limit", channel.limits.length > 1 && h("small", validity(each))),
  );

export async function settingsPage() {
  const settings = await get("settings");
  const name = ({ channel }) => h("a", { href: href("changes", { subject: channel }) }, channel);
  const channels = longTable(
    "Channels",
    [
      ["Channel", (each) => twoLines(name(each), each.building && buildingName(each.building))],
      ["Role", (each) => h("small", each.role), "prose"],
      ["Limits", limits, "prose"],
      ["Sensor", sensor, "prose"],
      ["Calibration", calibration, "prose"],
      ["Due", due, "prose"],
    ],
    { wordsOf: (each) => `${each.channel} ${each.role}`, key: (each) => each.channel, parameter: "find" },
  );
  channels.show(settings.channels);
  const tokens = (role) =>
    settings.tokens
      .filter((each) => each.role === role)
      .map((each) => each.name)
      .join(", ") || "None";
  return [
    settingsHeading(),
    card("Channels", { about: "These change only in the configuration file, at a restart." }, channels),
    card(
      "Rules and tokens",
      {},
      facts(
        ["A doubtful exceedance is confirmed by", `${settings.confirm[0]} of ${settings.confirm[1]} trains in a row`],
        ["A train is rough from", `${settings.rough_db} dB over the usual, above 30 Hz`],
        ["False trains allowed", `${settings.false_alarms_per_day} a day`],
        ["Operators' tokens", tokens("operator")],
        ["Readers' tokens", tokens("reader")],
      ),
    ),
  ];
}
