// The viewer: where it is in the night, and what the keys and the pointer do.
import { addressFor, channels, negativeUp, readAddress, setting, showChannel, stepGain } from "./address.js";
import { Editor } from "./editor.js";
import { complain, describeEpoch, describeSaving, listOnScreen, tell } from "./panel.js";
import { ask, reasonFor } from "./server.js";
import { Strip } from "./strip.js";
import { Traces, unpacked } from "./traces.js";

const element = (id) => document.getElementById(id);
const setup = JSON.parse(element("setup").textContent), canvas = element("traces");
const [strip, traces] = [new Strip(element("strip"), setup), new Traces(canvas, setup)];
const editor = new Editor(setup.urls.stages, setup.scoring, () => (describeSaving(editor), draw(), remember()));
const undoing = [];
let { at, run } = readAddress(setup), screen = null, dragged = null, fetching = null, pause = null;

const epochStart = (epoch) => editor.stored.onset_s + epoch * editor.stored.epoch_s;
const epochAt = (seconds) => Math.min(editor.stored.stages.length - 1, Math.max(0, Math.floor((seconds - epochStart(0)) / editor.stored.epoch_s + 1e-6)));

// Where the reader is: in an epoch, or else in what is left before the first or after the last.
function current(seconds = at) {
  const epoch = epochAt(seconds), [from, to] = [epochStart(epoch), epochStart(epoch + 1)];
  if (seconds < from - 1e-3) return { epoch: null, from: 0, to: from };
  return seconds < to ? { epoch, from, to } : { epoch: null, from: to, to: setup.end_s };
}

// A screen longer than an epoch has the epoch in its middle.
function screenStart(seconds = at) {
  const span = Number(setting("span")), start = epochStart(epochAt(seconds)), { from, to } = current(seconds);
  if (span <= editor.stored.epoch_s) return start + Math.floor((seconds - start) / span + 1e-6) * span;
  const before = Math.floor((span - (to - from)) / 2);
  return Math.max(Math.min(0, from), Math.min(from - before, Math.max(to, Math.ceil(setup.end_s)) - span));
}

// A turn never passes over signal, even where screens and epochs do not divide each other.
function turn(direction) {
  const span = Number(setting("span")), { epoch_s: epochS } = editor.stored;
  const edge = direction > 0 ? Math.min(screenStart() + span, current().to) : Math.max(screenStart(), current().from) - 0.01;
  const aim = span > epochS ? at + direction * Math.floor(span / epochS) * epochS : edge;
  const seconds = Math.min(Math.max(aim, 0), setup.end_s - 0.001);
  show(Math.max(screenStart(seconds), current(seconds).from));
}

function draw() {
  const { scoring } = editor, { epoch, from } = current();
  strip.draw(scoring, screenStart(), Number(setting("span")));
  describeEpoch(scoring, epoch, from, setup);
  if (screen) traces.draw(screen, { gain: Number(setting("gain")), negative: negativeUp(), scoring, epoch, dragged });
}

const address = (scoring = element("scoring").value) => addressFor({ at: Number(at.toFixed(3)), scoring, run }, setup);
const remember = () => history.replaceState(null, "", address());

async function show(seconds = at) {
  at = Math.min(Math.max(seconds, 0), setup.end_s - 0.001);
  const [from, span, { pixels }] = [screenStart(), Number(setting("span")), traces];
  const query = new URLSearchParams({ at: from, span, pixels, run, scoring: editor.stored.id ?? "" });
  for (const name of ["low", "high", "notch"]) query.set(name, setting(name));
  for (const name of channels().slice(0, setup.max_channels)) query.append("channel", name);
  fetching?.abort();
  const { signal } = (fetching = new AbortController());
  canvas.ariaBusy = "true";
  clearTimeout(pause);
  element("beside").style.visibility = "hidden";
  remember();
  try {
    const answer = await ask(`${setup.urls.screen}?${query}`, { signal });
    screen = { ...answer, events: [...answer.events, ...foundArtefacts(answer.events, from, span)], traces: answer.traces.map(unpacked), from, span, pixels };
    if (!editor.failure) complain(channels().length > setup.max_channels && `Only the first ${setup.max_channels} channels are shown.`);
    listOnScreen(screen, setup, (event) => attempt(event.remove, {}, () => undoing.push(() => attempt(event.remove.replace(/delete\/$/, "restore/"), {}))), overrule);
    canvas.ariaBusy = "false";
    pause = setTimeout(() => showBeside(signal), 300); // Not while the reader is leafing through.
  } catch (error) {
    if (signal.aborted) return;
    // The last screen must not pass for this one.
    screen = null;
    canvas.getContext("2d").reset();
    complain(reasonFor(error));
  }
  draw();
}

async function showBeside(signal) {
  // A link from a result names a moment. Otherwise it is the middle of what is shown of the epoch.
  const { from, to } = current(), first = Math.max(from, screenStart(), 0);
  const moment = at > first + 1e-3 ? at : (first + Math.min(to, screenStart() + Number(setting("span")), setup.end_s)) / 2;
  const response = await fetch(`${setup.urls.beside}?${new URLSearchParams({ at: moment, run })}`, { signal }).catch(() => null);
  const html = response?.ok && !response.redirected && (await response.text().catch(() => ""));
  if (signal.aborted) return;
  htmx.swap(element("beside"), html || "", { swapStyle: "innerHTML", settleDelay: 0 });
  element("beside").style.visibility = "";
}

async function attempt(url, body, then) {
  try {
    const answer = await ask(url, { body });
    then?.(answer);
    await show();
  } catch (error) {
    complain(`${reasonFor(error)} That was not saved.`);
  }
}

function score(stage) {
  const { epoch } = current(), before = editor.scoring.stages[epoch];
  if (!setup.may_score) return tell("This scoring cannot be changed here.");
  if (epoch === null) return tell("This is no whole epoch.");
  if (editor.theirs) return;
  if (before !== stage) undoing.push(() => (editor.set(epoch, before), describeSaving(editor), show(epochStart(epoch))));
  editor.set(epoch, stage);
  describeSaving(editor);
  show(epochStart(Math.min(epoch + 1, editor.stored.stages.length - 1)));
}

// Those on the screen, but for what a person has overruled.
function foundArtefacts(events, from, span) {
  const meet = (a, b) => a.onset_s < b.onset_s + b.duration_s && b.onset_s < a.onset_s + a.duration_s;
  const isOverruled = (found) => events.some((own) => own.kind === "no_artefact" && meet(own, found) && (own.on ?? found.on).includes(found.on[0]));
  const shown = setup.found.filter((found) => meet(found, { onset_s: from, duration_s: span }) && channels().includes(found.on[0]));
  return shown.filter((found) => !isOverruled(found)).map((found) => ({ ...found, kind: "found", detected: false }));
}

const overrule = (found) => mark(found.onset_s, found.onset_s + found.duration_s, found.on, "Artefact overruled");

function mark(from, to, on, label = element("label").value) {
  const [onset, end] = [Math.max(0, from), Math.min(to, setup.end_s)].map((seconds) => Math.floor(seconds * 100) / 100);
  if (!setup.may_mark || end <= onset) return;
  const drawn = { onset_s: onset, duration_s: Number((end - onset).toFixed(2)), label, channels: on ?? [] };
  attempt(setup.urls.mark, drawn, ({ remove }) => undoing.push(() => remove && attempt(remove, {})));
}

function reasonToCheck({ stages, others }, epoch) {
  const own = stages[epoch] === "N4" ? "N3" : stages[epoch], middle = (epochStart(epoch) + epochStart(epoch + 1)) / 2;
  if (own === "UNSCORED") return "Unscored";
  if (others.some((other) => (other.stages[epoch] ?? own) !== own)) return "Disputed";
  return setup.uncertain.some(([onset, length]) => onset <= middle && middle < onset + length) && "The stager is uncertain";
}

const actions = {
  earlier: () => turn(-1),
  later: () => turn(1),
  larger: () => (stepGain(-1), draw(), remember()),
  smaller: () => (stepGain(1), draw(), remember()),
  undo: () => editor.theirs || (undoing.pop() ?? (() => tell("Nothing to undo")))(),
  markEpoch: () => mark(current().from, current().to),
  derive: () => (showChannel(element("derived").value + setup.less + element("reference").value), show()),
  applyMine: () => editor.settle(true),
  dropMine: () => ((undoing.length = 0), editor.settle(false), show()),
  next() {
    const { scoring } = editor, { length } = scoring.stages;
    for (let step = 1; step <= length; step += 1) {
      const epoch = (epochAt(at) + step) % length, reason = reasonToCheck(scoring, epoch);
      const reachable = epochStart(epoch + 1) > 0 && epochStart(epoch) < setup.end_s;
      if (reason && reachable) return tell(reason), show(epochStart(epoch));
    }
    tell("Nothing is left to check");
  },
};
const KEYS = { arrowleft: "earlier", arrowright: "later", arrowup: "larger", arrowdown: "smaller", z: "undo", n: "next", m: "markEpoch" };
const STAGE_KEYS = { 0: "W", w: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N4", r: "R", u: "UNSCORED" };

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase(), modified = event.altKey || ((event.ctrlKey || event.metaKey) && key !== "z");
  if (modified || event.target.matches("select, input:not([type=checkbox])") || !(key in KEYS || key in STAGE_KEYS)) return;
  event.preventDefault();
  if (key in KEYS) actions[KEYS[key]]();
  else score(STAGE_KEYS[key]);
});
document.addEventListener("click", ({ target }) => {
  if (target.dataset.do) actions[target.dataset.do]();
  if (target.dataset.stage) score(target.dataset.stage);
  if ("keepsPlace" in target.dataset) target.search = address(new URLSearchParams(target.search).get("scoring"));
});

// After a choice with the pointer, the keys belong to the signals again.
let byPointer = false;
document.addEventListener("pointerdown", () => (byPointer = true));
document.addEventListener("keyup", () => (byPointer = false));
document.addEventListener("change", ({ target }) => {
  if (target.id === "scoring") return location.assign(address());
  if (byPointer && target.matches("select")) canvas.focus({ preventScroll: true });
  if (target.closest("#settings, .ticks")) show();
});

element("strip").addEventListener("click", ({ offsetX }) => {
  const seconds = strip.secondsAt(offsetX);
  show(Math.abs(seconds - epochStart(epochAt(seconds))) < editor.stored.epoch_s ? epochStart(epochAt(seconds)) : seconds);
});
canvas.addEventListener("pointerdown", (down) => {
  if (!screen || down.button) return;
  const first = traces.secondsAt(down.offsetX, screen), listening = new AbortController(), options = { signal: listening.signal };
  canvas.setPointerCapture(down.pointerId);
  canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    const last = traces.secondsAt(offsetX, screen), far = Math.abs(offsetX - down.offsetX) > 4 && setup.may_mark;
    const label = element("label").value, on = label === "Artefact" ? traces.between(down.offsetY, offsetY, screen) : null;
    dragged = far ? { onset_s: Math.min(first, last), duration_s: Math.abs(last - first), label, on, detected: false } : null;
    draw();
  }, options);
  canvas.addEventListener("pointerup", () => {
    if (dragged) mark(dragged.onset_s, dragged.onset_s + dragged.duration_s, dragged.on);
    else if (first < current().from || first >= current().to) show(current(first).from);
  }, options);
  canvas.addEventListener("lostpointercapture", () => (listening.abort(), (dragged = null)), options);
});
element("comment")?.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target, said = { text: form.elements.text.value, at_s: Math.max(0, current().from, screenStart()) };
  attempt(form.action, said, () => (form.reset(), canvas.focus({ preventScroll: true })));
});
addEventListener("beforeunload", (event) => editor.nUnsaved && event.preventDefault());
addEventListener("resize", () => (traces.pixels === screen?.pixels ? draw() : show()));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);

show();
