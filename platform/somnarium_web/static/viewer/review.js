// A run's candidates in this recording, best first, and the decisions on them.
import { timeText } from "./canvas.js";

const element = (id) => document.getElementById(id);
const BADGES = { open: ["Open", "badge"], accepted: ["Accepted", "badge done"], rejected: ["Rejected", "badge failed"] };
const VERBS = { open: "withdraw", accepted: "accept", rejected: "reject" };

export class Review {
  constructor(setup, number) {
    Object.assign(this, setup.review, { setup });
    this.index = Math.max(0, this.candidates.findIndex((own) => own.number === Number(number)));
  }

  get current() {
    return this.candidates[this.index];
  }

  step(by) {
    this.index = (this.index + by + this.candidates.length) % this.candidates.length;
  }

  // Returns whether there was one.
  stepToOpen() {
    const after = this.candidates.findIndex((own, index) => index > this.index && own.decision === "open");
    const index = after < 0 ? this.candidates.findIndex((own) => own.decision === "open") : after;
    if (index >= 0) this.index = index;
    return index >= 0;
  }

  addressFor(candidate, decision) {
    return `${candidate.url}?decision=${VERBS[decision]}`;
  }

  describe() {
    const { current, candidates } = this, nOpen = candidates.filter((own) => own.decision === "open").length;
    const [textContent, className] = BADGES[current.decision];
    element("candidate").textContent = `Candidate ${this.index + 1} of ${candidates.length}`;
    Object.assign(element("decision"), { textContent, className });
    element("why").textContent = `At ${timeText(current.onset_s, this.setup.clock_s)}, for ${Math.round(current.duration_s)} s. ${current.text}`;
    element("open").textContent = `${nOpen} open in this recording${this.n_open_elsewhere ? `, and ${this.n_open_elsewhere} in others` : ""}.`;
    element("onward").hidden = nOpen > 0;
  }
}
