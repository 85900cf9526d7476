"use strict";
const element = (id) => document.getElementById(id);
const SIGNS = { exceeds: "▲", inconclusive: "?", complies: "✓" };
const STALE_S = 30;
let chosenEvent = null;

async function get(path) {
  const reply = await fetch(`api/v1/${path}`);
  if (!reply.ok) throw new Error(reply.statusText);
  return reply.json();
}

function draw(id, bands, traces, limits, predicted) {
  const lines = [
    ...traces,
    ...limits.map((each) => ({ name: each.name, y: each.limit_vdb, mode: "lines", line: { color: "#b3261e", shape: "hvh" } })),
    { name: "Predicted train", y: predicted, mode: "lines", line: { color: "#0b5cad", dash: "dash" } },
  ];
  const layout = {
    margin: { l: 50, r: 10, t: 10, b: 45 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    xaxis: { type: "category", automargin: true, title: { text: "Third-octave band, Hz" } },
    yaxis: { title: { text: "VdB re 1 µin/s" }, rangemode: "tozero" },
  };
  Plotly.react(id, lines.map((line) => ({ x: bands, ...line })), layout, { displayModeBar: false, responsive: true });
}

function showLive({ live }) {
  if (!live) {
    element("live-title").textContent = "No data yet";
    return Plotly.purge("live");
  }
  element("live-title").textContent = live.age_s > STALE_S ? `No data for ${live.age_s} s. Last spectrum:` : "Live spectrum, 5 s mean";
  const measured = { name: "Measured", type: "bar", y: live.level_vdb, marker: { color: "#9fb3c8" } };
  draw("live", live.bands_hz, [measured], live.limits, live.predicted_vdb);
}

function showEvent(event, title) {
  element("event-title").textContent = title;
  const bounds = event.upper_vdb.map((level, band) => (event.train_vdb[band] === null ? level : null));
  const traces = [
    { name: "Ambient", type: "bar", y: event.ambient_vdb, marker: { color: "#d5dde6" } },
    { name: "Own level", y: event.train_vdb, mode: "lines+markers", line: { color: "#1c2430" } },
    { name: "At most", y: bounds, mode: "markers", marker: { color: "#1c2430", symbol: "triangle-down-open" } },
  ];
  draw("event", event.bands_hz, traces, event.judgements, event.predicted_vdb);
}

function verdictText({ verdict, judgements }) {
  if (!verdict) return "not judged";
  const { worst_excess_db: excess, worst_band_hz: band } = judgements.find((each) => each.verdict === verdict);
  return `${SIGNS[verdict]} ${verdict}` + (verdict === "exceeds" ? ` by ${excess.toFixed(1)} dB at ${band} Hz` : "");
}

async function refresh() {
  const kind = element("trains").checked ? "&kind=train" : "";
  const [{ channels, timezone }, { events }] = await Promise.all([get("channels"), get(`events?limit=25${kind}`)]);
  const picker = element("channel");
  if (!picker.length) picker.append(...channels.map((each) => new Option(`${each.name} (${each.id})`, each.id)));
  showLive(channels.find((each) => each.id === picker.value) ?? {});
  const when = (event) => new Date(event.centre).toLocaleString("en-US", { timeZone: timezone, timeZoneName: "short" });
  const where = (event) => channels.find((each) => each.id === event.channel)?.name ?? event.channel;
  const show = (event) => showEvent(event, `${where(event)}, ${when(event)}`);
  const rows = events.map((event) => {
    const row = document.createElement("tr");
    const button = Object.assign(document.createElement("button"), { textContent: when(event) });
    button.onclick = () => show((chosenEvent = event));
    for (const content of [button, where(event), event.kind, verdictText(event), event.reason]) row.insertCell().append(content);
    row.cells[3].className = event.verdict ?? "";
    return row;
  });
  element("events").replaceChildren(...rows);
  if (!chosenEvent && events.length) show(events[0]);
}

async function poll() {
  try {
    await refresh();
    element("state").textContent = "Ground vibration from trains";
  } catch {
    element("state").textContent = "▲ The hub doesn't answer: what is shown is out of date";
  }
  setTimeout(poll, 1000);
}
poll();
