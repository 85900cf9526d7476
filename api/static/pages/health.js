// How the monitor itself is doing.

import { channelHref } from "../address.js";
import { h, patch } from "../dom.js";
import { buildingName, follow, hub as known } from "../hub.js";
import { ago, duration, moment, ms } from "../time.js";
import { badge, capital } from "../ui/badges.js";
import { card, heading, sentence, tile, tiles, verdict } from "../ui/layout.js";
import { longTable, table, twoLines } from "../ui/table.js";
import { NONE, count, counted, fixed, percent, signed } from "../units.js";

const POLL_MS = 4000;
const NOTICES_SHOWN = 10;
const STALE_S = 30;

const bytes = (size) =>
  size == null ? NONE : size >= 1e9 ? `${fixed(size / 1e9)} GB` : `${fixed(size / 1e6)} MB`;
const unbroken = (text) => text.replaceAll(" ", "\u00a0");
const dayThenTime = (time) => moment(time).split(", ").map(unbroken).join(", ");
const offset = (seconds) => (seconds == null ? NONE : `${signed(seconds, 2)} s`);
const age = (seconds) => (seconds == null ? "Never" : duration(Math.max(0, seconds)));

const stopsHub = (fault) => fault.stops_hub && !fault.clearing;
const remark = (fault) => (fault.clearing ? "Its cause has gone" : stopsHub(fault) && "Stops all monitoring");

const FAULTS = [
  ["Fault", (fault) => twoLines(`${fault.subject}: ${fault.title}`, remark(fault))],
  ["Since", (fault) => twoLines(dayThenTime(fault.since), ago(fault.since))],
  ["What to do", (fault) => sentence(fault.sentence), "prose"],
];

function standing({ faults, last_sample, data_age_s, unanalysed_s }) {
  if (faults.length) return faults.map((fault) => badge("degraded", capital(fault.title)));
  if (known.behind && data_age_s + unanalysed_s > STALE_S) return badge(known.behind.state);
  return last_sample === null ? badge("no_data") : badge("ok");
}

const CHANNELS = [
  [
    "Channel",
    (each) =>
      each.calibration_id
        ? twoLines(h("a", { href: channelHref(each.channel) }, each.channel), buildingName(each.building))
        : twoLines(each.channel, "Not configured"),
  ],
  ["State", standing, "plain"],
  ["Data age", (each) => age(each.data_age_s), "number"],
  ["Rate, Hz", (each) => count(each.sample_rate_hz), "number"],
  ["Gaps", (each) => (each.gaps ? `${count(each.gaps)} (${duration(each.gap_s)})` : "0"), "number"],
  ["Clipped", (each) => count(each.clipped_samples), "number"],
  ["Glitches", (each) => count(each.glitches), "number"],
  [
    "Floor shift",
    (each) => (each.noise_floor_shift_db == null ? NONE : `${signed(each.noise_floor_shift_db)} dB`),
    "number",
  ],
  ["Clock", (each) => offset(each.clock_offset_s), "number"],
];

const STATIONS = [
  ["Station", (each) => each.station],
  ["State", standing, "plain"],
  ["Last report", (each) => `${age(each.report_age_s)} ago`, "number"],
  ["Clock", (each) => offset(each.clock_offset_s), "number"],
  [
    "Spool",
    (each) => `${bytes(each.spool_bytes)} (${unbroken(percent(each.spool_bytes / each.spool_limit_bytes))})`,
    "number",
  ],
];

function overview({ status, faults, hub, behind }) {
  const words = {
    ok: ["The monitor is healthy", "No fault is open."],
    degraded: [
      `${counted(faults.length, "fault is", "faults are")} open`,
      "The rest of the monitor is working.",
    ],
    failing: [
      "The hub isn't monitoring",
      "Verdicts and mail can't be relied on until the first fault below is put right.",
    ],
  }[status];
  const waiting = (number, what) =>
    number == null ? `${what} is not in use` : `${count(number)} waiting for ${what}`;
  return [
    status === "ok" && behind
      ? verdict(behind.state, null, h("p", `${behind.sentence} ${words[1]}`))
      : verdict(status, words[0], h("p", words[1])),
    tiles(
      tile("Running for", duration(hub.uptime_s)),
      tile("Analysis is behind by", duration(hub.analysis_lag_s)),
      tile("Free disk", bytes(hub.disk_free_bytes)),
      tile("Mails waiting", count(hub.mail_outbox), waiting(hub.influx_outbox, "InfluxDB")),
    ),
  ];
}

function noticeCard(stations) {
  const notices = stations.flatMap(({ station, notices: own }) => own.map((each) => ({ station, ...each })));
  const latest = notices.sort((a, b) => ms(b.time) - ms(a.time)).slice(0, NOTICES_SHOWN);
  return (
    latest.length > 0 &&
    card(
      "From the stations",
      {},
      table(
        "Notices",
        [
          ["Time", (each) => moment(each.time)],
          ["Where", (each) => each.channel ?? each.station],
          ["What happened", (each) => sentence(each.sentence), "prose"],
        ],
        latest,
      ),
    )
  );
}

export async function healthPage() {
  const [top, bottom] = [h("div.pile"), h("div.pile")];
  const listed = (label, columns, nameOf) => {
    const wordsOf = (each) =>
      [nameOf(each), each.building, ...(each.faults ?? []).map(({ title }) => title)].join(" ");
    return longTable(label, columns, { wordsOf, key: nameOf, parameter: label.toLowerCase() });
  };
  const faults = listed("Faults", FAULTS, (fault) => `${fault.subject} ${fault.title}`);
  const channels = listed("Channels", CHANNELS, (each) => each.channel);
  const stations = listed("Stations", STATIONS, (each) => each.station);
  const faultCard = card("Open faults", {}, faults);
  await follow(POLL_MS, "health", {}, (health) => {
    const withFaults = (parts, part) =>
      parts
        .map((each) => ({
          ...each,
          faults: health.faults.filter((fault) => fault.part === part && fault.subject === each[part]),
        }))
        .sort((a, b) => b.faults.length - a.faults.length);
    patch(top, overview(health));
    faultCard.hidden = !health.faults.length;
    faults.show([...health.faults].sort((a, b) => stopsHub(b) - stopsHub(a)));
    channels.show(withFaults(health.channels, "channel"));
    stations.show(withFaults(health.stations, "station"));
    patch(bottom, noticeCard(health.stations));
  });
  return [
    heading("Health", { about: "Whether the sensors, the stations and the hub can be believed." }),
    top,
    faultCard,
    card("Channels", { about: "Those with a fault first. Counts are since the hub started." }, channels),
    card("Stations", {}, stations),
    bottom,
  ];
}
