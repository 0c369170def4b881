// The viewer: where it is in the night, and what the keys and the pointer do.
import { Editor } from "./editor.js";
import { Montages } from "./montages.js";
import { complain, describeEpoch, describeSaving, listOnScreen, tell } from "./panel.js";
import { followPointer } from "./pointer.js";
import { Review } from "./review.js";
import { ask, reasonFor } from "./server.js";
import { addressFor, allSettings, channels, gainOf, memorise, readAddress, setting, showChannel, stepGains } from "./settings.js";
import { Strip } from "./strip.js";
import { Traces, unpacked } from "./traces.js";

const element = (id) => document.getElementById(id);
const setup = JSON.parse(element("setup").textContent), canvas = element("traces");
const [strip, traces] = [new Strip(element("strip"), setup), new Traces(canvas, setup)];
const editor = new Editor(setup.urls.stages, setup.scoring, () => (describeSaving(editor), draw(), remember()));
const montages = new Montages(setup, () => (memorise(setup), show()));
const asked = readAddress(setup), { run } = asked, review = setup.review && new Review(setup, asked.candidate);
const undoing = [];
let at = asked.at ?? 0, screen = null, dragged = null, gripped = null, fetching = null, pause = null, deciding = false;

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
  if (review) return seconds; // Seizures do not keep to epochs.
  const span = Number(setting("span")), start = epochStart(epochAt(seconds)), { from, to } = current(seconds);
  if (span <= editor.stored.epoch_s) return start + Math.floor((seconds - start) / span + 1e-6) * span;
  const before = Math.floor((span - (to - from)) / 2);
  return Math.max(Math.min(0, from), Math.min(from - before, Math.max(to, Math.ceil(setup.end_s)) - span));
}

// A turn never passes over signal, even where screens and epochs do not divide each other.
function turn(direction) {
  const span = Number(setting("span")), { epoch_s: epochS } = editor.stored;
  if (review) return show(Math.min(at + direction * span, Math.max(0, Math.floor(setup.end_s - span / 2))));
  const edge = direction > 0 ? Math.min(screenStart() + span, current().to) : Math.max(screenStart(), current().from) - 0.01;
  const aim = span > epochS ? at + direction * Math.floor(span / epochS) * epochS : edge;
  const seconds = Math.min(Math.max(aim, 0), setup.end_s - 0.001);
  show(Math.max(screenStart(seconds), current(seconds).from));
}

function draw() {
  const { scoring } = editor, { epoch, from } = current();
  strip.draw(scoring, screenStart(), Number(setting("span")));
  montages.describe();
  if (review) review.describe();
  else describeEpoch(scoring, epoch, from, setup, Number(setting("first")));
  const display = { gainOf, negative: Boolean(setting("negative")), lines: Boolean(setting("lines")), first: Number(setting("first")) };
  if (screen) traces.draw(screen, { ...display, scoring: review ? null : scoring, epoch, dragged, gripped });
}

const address = (scoring = element("scoring")?.value ?? "") => addressFor({ at: Number(at.toFixed(3)), scoring, run, candidate: review?.current.number ?? "" }, setup);
const remember = () => history.replaceState(null, "", address());

async function show(seconds = at) {
  at = Math.min(Math.max(seconds, 0), setup.end_s - 0.001);
  const [from, span, { pixels }] = [screenStart(), Number(setting("span")), traces];
  const query = new URLSearchParams({ at: from, span, pixels, run, scoring: editor.stored.id ?? "" });
  if (review) query.set("candidate", review.current.number);
  for (const [name, value] of Object.entries(allSettings())) {
    if (/^(low|high|notch)/.test(name)) query.set(name, value);
  }
  for (const name of channels().slice(0, setup.max_channels)) query.append("channel", name);
  fetching?.abort();
  const { signal } = (fetching = new AbortController());
  canvas.ariaBusy = "true";
  clearTimeout(pause);
  element("beside").style.visibility = "hidden";
  remember();
  try {
    const answer = await ask(`${setup.urls.screen}?${query}`, { signal });
    screen = { ...answer, events: [...answer.events, ...foundArtefacts(answer, from, span)], traces: answer.traces.map(unpacked), from, span, pixels };
    if (!editor.failure) complain(channels().length > setup.max_channels && `Only the first ${setup.max_channels} channels are shown.`);
    listOnScreen(screen, setup, { change, overrule });
    canvas.ariaBusy = "false";
    if (!editor.stored.is_blind) pause = setTimeout(() => showBeside(signal), 300); // Not while the reader is leafing through.
  } catch (error) {
    if (signal.aborted) return;
    // The last screen must not pass for this one.
    screen = null;
    canvas.getContext("2d").reset();
    complain(reasonFor(error));
  }
  dragged = gripped = null;
  draw();
}

async function showBeside(signal) {
  // A link from a result names a moment. Otherwise it is the middle of what is shown of the epoch.
  const { from, to } = current(), first = Math.max(from, screenStart(), 0);
  const moment = review ? at + Number(setting("span")) / 2 : at > first + 1e-3 ? at : (first + Math.min(to, screenStart() + Number(setting("span")), setup.end_s)) / 2;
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
    dragged = gripped = null;
    draw();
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
  if (setup.is_settling && before === "UNSCORED") actions.next();
  else show(epochStart(Math.min(epoch + 1, editor.stored.stages.length - 1)));
}

// Those on the screen, but for what a person has overruled.
function foundArtefacts({ events, traces: shownTraces }, from, span) {
  const meet = (a, b) => a.onset_s < b.onset_s + b.duration_s && b.onset_s < a.onset_s + a.duration_s;
  const isOverruled = (found) => events.some((own) => own.kind === "no_artefact" && meet(own, found) && (own.on ?? found.on).includes(found.on[0]));
  const shown = setup.found.filter((found) => meet(found, { onset_s: from, duration_s: span }) && shownTraces.some(({ stored }) => stored.includes(found.on[0])));
  return shown.filter((found) => !isOverruled(found)).map((found) => ({ ...found, kind: "found", detected: false }));
}

const overrule = (found) => mark(found.onset_s, found.onset_s + found.duration_s, found.on, "Artefact overruled");

const hundredths = (seconds) => Math.floor(seconds * 100 + 1e-6) / 100;
const openScoring = () => ({ scoring: editor.stored.id, is_blind: Boolean(editor.stored.is_blind), is_unsaved: !editor.stored.id });

function mark(from, to, on, label = element("label")?.value) {
  const [onset, end] = [Math.max(0, from), Math.min(to, setup.end_s)].map(hundredths);
  if (!setup.may_mark || end <= onset) return;
  const times = { onset_s: onset, duration_s: hundredths(end - onset) };
  attempt(setup.urls.mark, { ...openScoring(), ...times, label, channels: on ?? [] }, ({ key }) => {
    undoing.push(() => key && attempt(setup.urls.change, { ...openScoring(), ...times, key, removed: true }));
  });
}

// `changes` has new times, or says that it is removed.
function change({ key, onset_s, duration_s }, changes) {
  const before = { ...openScoring(), key, onset_s, duration_s };
  attempt(setup.urls.change, { ...before, ...changes }, (answer) => undoing.push(() => attempt(setup.urls.change, { ...before, ...answer })));
}

// Its onset is in view, with some of what came before.
const showCandidate = () => show(Math.max(0, Math.floor(review.current.onset_s - Number(setting("span")) / 4)));

async function decide(decision) {
  // A key that comes too early would decide on a candidate that nobody has seen.
  if (!setup.may_mark || deciding || canvas.ariaBusy === "true") return;
  const { current: candidate, index } = review, before = candidate.decision;
  const store = async (value) => (await ask(review.addressFor(candidate, value), { body: {} }), (candidate.decision = value));
  const failed = (error) => complain(`${reasonFor(error)} That was not saved.`);
  deciding = true;
  try {
    await store(decision);
    undoing.push(() => store(before).then(() => ((review.index = index), showCandidate()), failed));
    tell(`Candidate ${index + 1} is ${decision}`);
    if (review.stepToOpen()) showCandidate();
    else show(), element("onward").removeAttribute("hidden"), element("onward").focus();
  } catch (error) {
    failed(error);
  }
  deciding = false;
}

function reasonToCheck({ stages, others }, epoch) {
  const own = stages[epoch] === "N4" ? "N3" : stages[epoch], middle = (epochStart(epoch) + epochStart(epoch + 1)) / 2;
  if (setup.is_settling) return own === "UNSCORED" && others.some((other) => other.stages[epoch]) && "Disputed";
  if (own === "UNSCORED") return "Unscored";
  if (others.some((other) => (other.stages[epoch] ?? own) !== own)) return "Disputed";
  return setup.uncertain.some(([onset, length]) => onset <= middle && middle < onset + length) && "The stager is uncertain";
}

const actions = {
  earlier: () => turn(-1),
  later: () => turn(1),
  larger: () => (stepGains(-1), draw(), remember(), memorise(setup)),
  smaller: () => (stepGains(1), draw(), remember(), memorise(setup)),
  undo: () => editor.theirs || (undoing.pop() ?? (() => tell("Nothing to undo")))(),
  markEpoch: () => mark(current().from, current().to),
  derive: () => (showChannel(element("derived").value + setup.less + element("reference").value), memorise(setup), show()),
  applyMine: () => editor.settle(true),
  dropMine: () => ((undoing.length = 0), editor.settle(false), show()),
  nextCandidate: () => (review.step(1), showCandidate()),
  lastCandidate: () => (review.step(-1), showCandidate()),
  toPeak: () => show(Math.max(0, Math.floor(review.current.peak_s - Number(setting("span")) / 2))),
  accept: () => decide("accepted"),
  reject: () => decide("rejected"),
  next() {
    const { scoring } = editor, { length } = scoring.stages;
    for (let step = 1; step <= length; step += 1) {
      const epoch = (epochAt(at) + step) % length, reason = reasonToCheck(scoring, epoch);
      const reachable = epochStart(epoch + 1) > 0 && epochStart(epoch) < setup.end_s;
      if (reason && reachable) return tell(reason), show(epochStart(epoch));
    }
    tell(setup.is_settling ? "Every disagreement is settled" : "Nothing is left to check");
    draw();
  },
};
const KEYS = {
  arrowleft: "earlier", arrowright: "later", arrowup: "larger", arrowdown: "smaller", z: "undo",
  ...(review ? { n: "nextCandidate", p: "lastCandidate", k: "toPeak", a: "accept", r: "reject" } : { n: "next", m: "markEpoch" }),
};
const STAGE_KEYS = review ? {} : { 0: "W", w: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N4", r: "R", u: "UNSCORED" };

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

function nameAnotherKind(select) {
  const label = prompt("What is the event called?")?.trim();
  if (label) select.add(new Option(label), 0);
  select.selectedIndex = 0;
}

// After a choice with the pointer, the keys belong to the signals again.
let byPointer = false;
document.addEventListener("pointerdown", () => (byPointer = true));
document.addEventListener("keyup", () => (byPointer = false));
document.addEventListener("change", ({ target }) => {
  if (target.id === "scoring") return location.assign(address());
  if (target.id === "label" && !target.value) nameAnotherKind(target);
  if (byPointer && target.matches("select")) canvas.focus({ preventScroll: true });
  if (target.closest("#settings, .ticks")) memorise(setup), show();
});

element("strip").addEventListener("click", ({ offsetX }) => {
  const seconds = strip.secondsAt(offsetX);
  if (review) return show(Math.max(0, Math.floor(seconds - Number(setting("span")) / 2)));
  show(Math.abs(seconds - epochStart(epochAt(seconds))) < editor.stored.epoch_s ? epochStart(epochAt(seconds)) : seconds);
});
followPointer(traces, setup, {
  screen: () => screen,
  label: () => element("label").value,
  preview: (event, original) => (([dragged, gripped] = [event, original]), draw()),
  mark: (event) => mark(event.onset_s, event.onset_s + event.duration_s, event.on),
  move: (original, event) => change(original, { onset_s: hundredths(event.onset_s), duration_s: hundredths(event.duration_s) }),
  click: (seconds) => review || (seconds >= current().from && seconds < current().to) || show(current(seconds).from),
});

element("finish")?.addEventListener("submit", (event) => {
  const nLeft = editor.scoring.stages.filter((stage) => stage === "UNSCORED").length;
  const question = `${nLeft ? `Epochs without a stage: ${nLeft}. ` : ""}Hand in this night? You cannot change it blind afterwards.`;
  if (editor.nUnsaved) tell("Wait until all is saved");
  if (editor.nUnsaved || !confirm(question)) event.preventDefault();
});

element("comment")?.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target, said = { text: form.elements.text.value, at_s: review ? at : Math.max(0, current().from, screenStart()) };
  attempt(form.action, said, () => (form.reset(), canvas.focus({ preventScroll: true })));
});
addEventListener("beforeunload", (event) => editor.nUnsaved && event.preventDefault());
addEventListener("resize", () => (traces.pixels === screen?.pixels ? draw() : show()));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);

if (review && asked.at === null) showCandidate();
else if (editor.stored.is_blind && asked.at === null) show(epochStart(Math.max(0, editor.stored.stages.indexOf("UNSCORED"))));
else show();
