// Draws the state that the session sends, and tells it when that appeared. Names are only ever set as text.
"use strict";

const MARKS = { good: "✓", flat: "–", railed: "!", noisy: "×", humming: "~" };
const SIGNS = { right: "✓", wrong: "✗", none: "·" };
const REPLACED = 4000;
const $ = (id) => document.getElementById(id);

let socket, state;
const pings = []; // round trips, each with what it says of the session's clock less ours

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

function element(tag, text, attributes = {}, parent = document.body) {
  const made = document.createElementNS(parent.namespaceURI, tag);
  made.textContent = text;
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

function paragraphs(id, texts) {
  $(id).replaceChildren(...texts.map((text) => element("p", text)));
}

function drawCheck({ electrodes, advice, text }) {
  const placed = electrodes.filter((each) => each.place), head = $("electrodes");
  const apart = placed.flatMap((a, i) => placed.slice(i + 1).map((b) => (
    Math.hypot(a.place[0] - b.place[0], a.place[1] - b.place[1])
  )));
  const size = Math.max(4, Math.min(13, 50 * Math.min(...apart)));
  head.replaceChildren(...placed.map(({ name, state, place: [x, y] }) => {
    const group = element("g", "", { class: state, transform: `translate(${100 * x} ${-100 * y})` }, head);
    group.append(
      element("circle", "", { class: "mark", r: size }, head),
      element("text", name, { class: "mark", y: -0.3 * size, "font-size": 0.55 * size }, head),
      element("text", MARKS[state], { class: "mark", y: 0.42 * size, "font-size": 0.8 * size }, head),
    );
    return group;
  }));
  $("states").replaceChildren(...[...Object.keys(advice), "good"].flatMap((key) => {
    const names = electrodes.filter((each) => each.state === key).map((each) => each.name);
    const which = names.length > 16 ? `${names.length} electrodes` : names.join(", ");
    const item = element("li", "", { class: key });
    item.append(element("b", `${MARKS[key]} ${key}: `), element("span", `${which}. ${advice[key] ?? ""}`));
    return names.length ? [item] : [];
  }));
  $("blocker").textContent = text;
}

function drawStage({ screen, name, sign, share = 0, text = "" }) {
  $("word").textContent = screen === "rest" ? "+" : screen === "feedback" ? SIGNS[sign] : name;
  $("word").className = sign ?? "";
  $("bar").hidden = !(screen === "practice" || share);
  $("bar").setAttribute("aria-valuenow", Math.round(100 * share));
  $("bar").firstChild.style.width = `${100 * share}%`;
  $("caption").textContent = text;
}

// The labels of the buttons go, pause and stop.
function buttons({ screen, electrodes, resumes, practice }) {
  switch (screen) {
    case "check": return [electrodes.every((each) => each.state === "good") ? "Start" : "Start anyway", "", "Quit"];
    case "hold": return [resumes ? "Go on" : "", "", "Stop"];
    case "rest": case "cue": case "feedback": return ["", "Pause", "Stop"];
    case "result": return [practice ? "Practise freely" : "", "", "Finish"];
    case "practice": return ["", "Back to the result", "Finish"];
    default: return ["", "", ""];
  }
}

function draw() {
  const { screen } = state;
  document.body.dataset.screen = screen;
  for (const section of document.querySelectorAll("[data-on]")) {
    section.hidden = !section.dataset.on.split(" ").includes(screen);
  }
  $("simulated").hidden = !state.simulated;
  $("source").textContent = state.source ?? "";
  $("progress").textContent = state.progress ?? "";
  buttons(state).forEach((label, i) => {
    Object.assign($(["go", "pause", "stop"][i]), { textContent: label, hidden: !label });
  });
  if (screen === "check") drawCheck(state);
  else if (!$("stage").hidden) drawStage(state);
  else if (screen === "hold") {
    $("title").textContent = state.title;
    $("reason").textContent = state.text;
    paragraphs("notes", state.notes);
  } else if (screen === "result") {
    $("verdict").textContent = state.verdict;
    $("chart").hidden = !state.chart;
    if (state.chart) $("chart").src = state.chart;
    paragraphs("lines", state.lines);
  } else $("message").textContent = state.text;
}

// A change is painted in the next frame, which reaches the screen as the one after it begins.
function reportAppearance(number) {
  requestAnimationFrame(() => requestAnimationFrame((frame) => {
    const quickest = pings.reduce((best, ping) => (ping.trip < best.trip ? ping : best));
    send({ shown: number, at: frame / 1000 + quickest.offset });
  }));
}

function receive(message) {
  if ("pong" in message) {
    const now = performance.now() / 1000;
    pings.push({ trip: now - message.pong, offset: message.now - (now + message.pong) / 2 });
    if (pings.length > 40) pings.shift();
    if (pings.length < 5) ping();
    if (pings.length === 5) reportVisibility();
  } else if (message.screen) {
    state = message;
    draw();
    if (state.screen === "cue" && pings.length) reportAppearance(state.number);
  }
}

function ping() {
  send({ ping: performance.now() / 1000 });
}

function reportVisibility() {
  send({ visible: pings.length >= 5 && document.visibilityState === "visible" });
}

function connect() {
  socket = new WebSocket(`ws://${location.host}${location.pathname}socket`);
  socket.onopen = ping;
  socket.onmessage = (event) => receive(JSON.parse(event.data));
  socket.onclose = ({ code }) => {
    const lost = "The session does not answer; see the terminal. Every finished trial is kept. Reload to try again.";
    const text = code === REPLACED ? "The session goes on in another tab." : lost;
    state = { ...state, screen: "end", progress: "", text: state.screen === "end" ? state.text : text };
    draw();
  };
}

for (const press of ["go", "pause", "stop"]) {
  $(press).onclick = () => {
    $(press).blur();
    send({ press });
  };
}
document.addEventListener("keydown", (event) => {
  if (event.key !== " " || event.repeat || event.target.tagName === "BUTTON") return;
  event.preventDefault();
  [$("go"), $("pause")].find((button) => !button.hidden)?.click();
});
document.addEventListener("visibilitychange", reportVisibility);
setInterval(ping, 250);
state = { screen: "wait", text: "Connecting." };
draw();
connect();
