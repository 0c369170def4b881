// The scoring on the screen: what the server holds, and over it the changes that it has yet to take.
import { ask, Refusal } from "./server.js";

export class Editor {
  #unsaved = new Map();
  #sending = false;
  // Somebody else's scoring, until the user has said what becomes of their own changes.
  theirs = null;
  failure = null;

  constructor(url, scoring, onChange) {
    Object.assign(this, { url, stored: scoring, onChange });
  }

  get scoring() {
    return { ...this.stored, stages: this.stored.stages.map((stage, epoch) => this.#unsaved.get(epoch) ?? stage) };
  }

  get nUnsaved() {
    return this.#unsaved.size;
  }

  // Changes are kept by epoch, so they fit only a scoring whose epochs lie where these do.
  get fitsTheirs() {
    return ["onset_s", "epoch_s"].every((key) => this.stored[key] === this.theirs[key]) && this.theirs.stages.length === this.stored.stages.length;
  }

  set(epoch, stage) {
    if (this.scoring.stages[epoch] === stage) return;
    this.#unsaved.set(epoch, stage);
    this.#send();
  }

  settle(keepMine) {
    if (!keepMine) this.#unsaved.clear();
    [this.stored, this.theirs] = [this.theirs, null];
    this.#send();
    this.onChange();
  }

  async #send() {
    if (this.#sending) return;
    this.#sending = true;
    while (this.#unsaved.size && !this.theirs) {
      const sent = [...this.#unsaved], { id, revision, stages, is_blind } = this.stored;
      try {
        const { conflict, scoring } = await ask(this.url, { body: { scoring: id, revision, is_blind, changes: Object.fromEntries(sent) } });
        // After a lost answer, the other's scoring is our own.
        const ours = this.failure && scoring.stages.every((stage, epoch) => stage === stages[epoch] || stage === this.failure.sent.get(epoch));
        if (conflict && !ours) this.theirs = scoring;
        else this.stored = scoring;
        for (const [epoch, stage] of conflict ? [] : sent) {
          if (this.#unsaved.get(epoch) === stage) this.#unsaved.delete(epoch);
        }
        this.failure = null;
      } catch (error) {
        this.failure = { error, sent: new Map([...sent, ...(this.failure?.sent ?? [])]) };
        this.onChange();
        if (error instanceof Refusal) break;
        await new Promise((resolve) => setTimeout(resolve, 2000));
      }
      this.onChange();
    }
    this.#sending = false;
  }
}
