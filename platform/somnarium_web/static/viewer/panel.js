// The words around the signals: this epoch, what is on the screen, and whether all is saved.
import { timeText } from "./canvas.js";
import { reasonFor, Refusal } from "./server.js";

const element = (id) => document.getElementById(id);
const counted = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function complain(text) {
  Object.assign(element("problem"), { hidden: !text, textContent: text });
}

export function tell(text) {
  element("saved").textContent = text;
}

export function describeEpoch({ stages, others, version, author, is_blind }, epoch, startS, setup, firstNumber) {
  const title = (stage) => setup.stages[stage ?? "UNSCORED"][0];
  const time = timeText(startS, setup.clock_s), whole = epoch !== null;
  element("epoch").textContent = whole ? `Epoch ${epoch + firstNumber} · ${time} · ${title(stages[epoch])}` : `No whole epoch · ${time}`;
  const open = stages.filter((stage, own) => stage === "UNSCORED" && (is_blind || others.some((other) => other.stages[own])));
  const state = is_blind ? `${counted(open.length, "epoch")} left to stage` : `${counted(open.length, "disagreement")} left`;
  element("version").textContent = is_blind || setup.is_settling ? state : version > 1 ? `Version ${version}, by ${author}` : "";
  element("others").textContent = whole ? others.map((other) => `${other.name}: ${title(other.stages[epoch])}`).join(" · ") : "";
}

export function describeSaving(editor) {
  const { theirs, failure, nUnsaved, stored } = editor, conflict = element("conflict"), select = element("scoring");
  conflict.hidden = !theirs;
  if (theirs) {
    const differing = theirs.stages.filter((stage, epoch) => stage !== stored.stages[epoch]).length;
    const what = editor.fitsTheirs ? `It now differs in ${counted(differing, "epoch")}` : "Its epochs have been moved";
    conflict.firstElementChild.textContent = `This scoring was changed while you had it open (${theirs.name}, by ${theirs.author}). ${what}. Not saved: ${counted(nUnsaved, "change")} of yours.`;
    conflict.querySelector("[data-do=applyMine]").hidden = !editor.fitsTheirs;
  }
  complain(failure && `${reasonFor(failure.error)} Not saved: ${counted(nUnsaved, "change")}.${failure.error instanceof Refusal ? "" : " Trying again…"}`);
  tell(theirs || failure ? "Not saved" : nUnsaved ? "Saving…" : "Saved");
  if (stored.id && select && select.value !== String(stored.id)) {
    select.add(new Option(stored.name, stored.id), 0);
    select.selectedIndex = 0;
  }
}

// For whoever has no pointer to drag with.
function timesForm(event, change) {
  const form = element("times").content.firstElementChild.cloneNode(true), { onset_s: onset, duration_s: length } = form.elements;
  [onset.value, length.value] = [event.onset_s, event.duration_s];
  form.addEventListener("submit", (sent) => (sent.preventDefault(), change(event, { onset_s: onset.valueAsNumber, duration_s: length.valueAsNumber })));
  queueMicrotask(() => onset.focus());
  return form;
}

export function listOnScreen({ events, comments }, setup, { change, overrule }) {
  const list = element("listed"), line = (...content) => list.appendChild(document.createElement("li")).append(...content);
  const button = (textContent, onclick) => (setup.may_mark ? Object.assign(document.createElement("button"), { className: "link", textContent, onclick }) : "");
  list.replaceChildren();
  for (const event of events.filter((own) => !own.detected).slice(0, 12)) {
    const at = timeText(event.onset_s, setup.clock_s);
    if (event.kind === "found") line(`Found in ${event.on[0]} at ${at}: ${event.label.toLowerCase()} `, button("Overrule", () => overrule(event)));
    else {
      const words = Object.assign(document.createElement("span"), { textContent: `${event.label} at ${at}, ${event.duration_s.toFixed(1)} s `, title: event.source ? `From ${event.source}` : "" });
      const move = button("Move", ({ target }) => target.replaceWith(timesForm(event, change)));
      line(words, ...(event.key ? [move, " ", button("Delete", () => change(event, { removed: true }))] : []));
    }
  }
  for (const comment of comments) {
    line(Object.assign(document.createElement("strong"), { textContent: comment.added_by__username }), `: ${comment.text}`);
  }
}
