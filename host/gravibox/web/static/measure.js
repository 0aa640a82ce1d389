// Keeps the Measure page in step with its run. The server draws everything.
"use strict";

const EVERY_MS = 250;
const run = document.getElementById("run");
const shown = new Map();
let asked = 0;
let answered = 0;
let sending = Promise.resolve();
const entry = document.querySelector("#typing [name=values]");

// Two tones that an operator can tell apart without looking up: [frequency in Hz, seconds], in turn
const TONES = { counted: [[1320, 0.12]], asks: [[440, 0.2], [330, 0.2], [440, 0.2], [330, 0.4]] };
let audio;

function sound(name) {
  if (!document.getElementById("sound").checked) return;
  audio ??= new AudioContext();
  audio.resume(); // a browser keeps it silent until a key or a click
  let at = audio.currentTime;
  for (const [frequency, seconds] of TONES[name]) {
    const tone = new OscillatorNode(audio, { frequency });
    tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    tone.start(at);
    tone.stop((at += seconds));
  }
}

function tally() {
  return { ...run.querySelector(".tally").dataset };
}

function announce(before) {
  const now = tally();
  const counted = now.counted !== before.counted;
  if (now.asks && now.asks !== before.asks) sound("asks");
  else if (counted) sound("counted");
  if (counted) run.querySelector(".tally").classList.add("fresh");
}

function showNewest(part) {
  for (const list of part.querySelectorAll(".scroll, .finished")) list.scrollTop = list.scrollHeight;
}

function takeOver(page, parts) {
  for (const part of page.querySelectorAll(parts)) {
    // An unchanged part stays, with its focus and what was typed into it.
    if (shown.get(part.id) === part.innerHTML) continue;
    shown.set(part.id, part.innerHTML);
    const own = document.getElementById(part.id);
    own.replaceChildren(...part.childNodes);
    own.querySelector("[autofocus]")?.focus();
    showNewest(own);
  }
}

async function refresh(body) {
  const lost = document.getElementById("lost");
  const turn = ++asked;
  let response, page;
  try {
    const signal = AbortSignal.timeout(10000);
    response = await fetch(location.pathname, body ? { method: "POST", body, signal } : { signal });
    page = new DOMParser().parseFromString(await response.text(), "text/html");
  } catch {
    lost.textContent = "No answer from Gravibox, so this page is out of date. The readings are kept.";
    lost.hidden = false;
    if (body?.has("values")) alert(`This may not have arrived, so check the readings: ${body.get("values")}`);
    return;
  }
  const now = page.getElementById("run");
  if (response.status === 404) return location.assign(run.dataset.start);
  if (!now && body) return alert(page.querySelector("main p")?.textContent ?? response.statusText);
  if (now?.dataset.busy !== "1") return location.reload();
  lost.hidden = true;
  if (body) takeOver(page, "[data-answered]");
  const before = tally();
  if (turn > answered) takeOver(page, "[data-live]");
  announce(before);
  answered = Math.max(answered, turn);
}

// One after the other, or a later value could overtake an earlier one.
function send(fields) {
  sending = sending.then(() => refresh(new URLSearchParams(fields)));
}

async function follow() {
  await refresh();
  setTimeout(follow, EVERY_MS);
}

if (run?.dataset.busy === "1") {
  for (const part of run.querySelectorAll("[data-live]")) shown.set(part.id, part.innerHTML);
  showNewest(run);
  follow();

  run.addEventListener("submit", (event) => {
    event.preventDefault();
    const isEmpty = event.target === entry?.form && !entry.value.trim();
    if (isEmpty) return document.querySelector("#keys .primary")?.click();
    send(new FormData(event.target, event.submitter));
    if (event.target === entry?.form) entry.value = "";
    // The button loses the focus, or the foot switch would press it again.
    if (entry) entry.focus();
    else if (!document.activeElement.autofocus) document.activeElement.blur();
  });

  // An input would join a pasted column's lines into one.
  entry?.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text").trim();
    if (!/[\r\n\t]/.test(text)) return;
    event.preventDefault();
    const fields = new FormData(entry.form);
    fields.set("values", text);
    send(fields);
  });

  // A USB foot switch is a keyboard with one key. A question has no primary button for it to press.
  document.addEventListener("keydown", (event) => {
    const isCommand = event.key === "Escape" || (event.key === "r" && event.target === entry && !entry.value);
    const typing = event.target.matches("input:not([type=checkbox])") && !isCommand;
    if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
    // A digit belongs to a value, and must not pick from a list that has just appeared.
    if (entry && /^[\d.,-]$/.test(event.key)) return entry.focus();
    const isOk = [" ", "Enter"].includes(event.key);
    if (isOk && event.target.closest("input, button, a, summary")) return;
    const shortcut = `#keys [aria-keyshortcuts="${CSS.escape(event.key)}" i]`;
    const button = document.querySelector(isOk ? "#keys .primary" : shortcut);
    if (isOk || button) event.preventDefault();
    if (!event.repeat) button?.click();
  });
  // If the checkbox kept the focus, the foot switch would turn the sound off and on.
  document.getElementById("sound").addEventListener("change", (event) => event.target.blur());
}
