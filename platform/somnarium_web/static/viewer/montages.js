// The row of montages: the usual ones and the user's own, each a click away.
import { complain } from "./panel.js";
import { ask, reasonFor } from "./server.js";
import { allSettings, applySettings, channels, montageShown, showOnly } from "./settings.js";

const element = (id) => document.getElementById(id);

export class Montages {
  constructor(setup, onChange) {
    Object.assign(this, { setup, onChange });
    element("save-montage")?.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#store({ name: event.target.elements.montage.value, channels: channels().slice(0, setup.max_channels), settings: allSettings() });
    });
    element("drop-montage")?.addEventListener("click", () => this.#store({ name: montageShown(setup).name }));
    this.#list();
  }

  #list() {
    const buttons = this.setup.montages.map((montage) => {
      const button = Object.assign(document.createElement("button"), { type: "button", textContent: montage.name, value: montage.key });
      button.addEventListener("click", () => (showOnly(montage.channels), applySettings(montage.settings), this.onChange()));
      return button;
    });
    element("montages").replaceChildren(...(buttons.length > 1 ? buttons : []));
  }

  describe() {
    const shown = montageShown(this.setup);
    for (const button of element("montages").children) button.ariaPressed = String(button.value === shown?.key);
    if (element("drop-montage")) Object.assign(element("drop-montage"), { hidden: !shown?.is_own, textContent: `Delete “${shown?.name}”` });
  }

  async #store(body) {
    try {
      this.setup.montages = (await ask(this.setup.urls.montage, { body })).montages;
    } catch (error) {
      return complain(`${reasonFor(error)} The montage was not saved.`);
    }
    element("save-montage").reset();
    this.#list();
    this.onChange();
  }
}
