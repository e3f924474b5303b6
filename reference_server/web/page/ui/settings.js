// The choices in the settings panel.

/** @import { TransportKind } from "../transport/transport.js" */
import { recall, remember } from "../memory.js";
import { create, find } from "./dom.js";

/**
 * @typedef {{ id: string, label: string, hint: string }} Option
 *
 * @typedef {object} SettingsTarget
 * @property {() => void} sizeChanged
 * @property {() => void} transportChanged
 * @property {(keys: string[]) => void} sendKeys
 * @property {() => void} disconnect
 */

const SIZES = [
  { id: "fit", label: "Fit to window", hint: "Scales the picture" },
  { id: "actual", label: "Actual size", hint: "Scrolls if it is larger" },
  { id: "remote", label: "Resize the desktop", hint: "Its screen follows this window" },
];
const AUTOMATIC = { id: "auto", label: "Automatic", hint: "The best that works here" };

/** A group of radio buttons, whose value is remembered. */
class Choice {
  /** @type {Map<string, HTMLInputElement>} */
  inputs = new Map();

  /**
   * @param {string} name
   * @param {Option[]} options The first is the default.
   * @param {(option: Option) => boolean} isPossible
   * @param {() => void} changed
   */
  constructor(name, options, isPossible, changed) {
    const possible = options.filter(isPossible).map(({ id }) => id);
    this.value = recall(name, possible);
    for (const { id, label, hint } of options) {
      const input = create("input", "");
      input.type = "radio";
      input.name = name;
      input.checked = id === this.value;
      input.disabled = !possible.includes(id);
      input.addEventListener("change", () => {
        this.value = id;
        remember(name, id);
        changed();
      });
      this.inputs.set(id, input);
      const text = create("span", "", label, create("small", "", hint));
      find(`${name}-choices`, HTMLElement).append(create("label", "choice", input, text));
    }
  }
}

export class Settings {
  #size;
  #transport;
  #supported;

  /**
   * @param {TransportKind[]} kinds
   * @param {TransportKind[]} supported
   * @param {SettingsTarget} target
   */
  constructor(kinds, supported, target) {
    this.#supported = supported;
    this.#size = new Choice("size", SIZES, () => true, target.sizeChanged);
    this.#transport = new Choice(
      "transport",
      [AUTOMATIC, ...kinds],
      (option) => option === AUTOMATIC || supported.some((kind) => kind === option),
      target.transportChanged,
    );
    for (const button of find("shortcuts", HTMLElement).querySelectorAll("button")) {
      button.addEventListener("click", () => target.sendKeys(button.value.split(" ")));
    }
    find("disconnect", HTMLElement).addEventListener("click", target.disconnect);
  }

  get size() {
    return this.#size.value;
  }

  /** The transports to try, in order. */
  get kinds() {
    const { value } = this.#transport;
    return this.#supported.filter(({ id, onlyByChoice }) =>
      value === AUTOMATIC.id ? !onlyByChoice : value === id,
    );
  }

  /**
   * @param {boolean} controllable
   * @param {boolean} resizable
   */
  update(controllable, resizable) {
    find("shortcuts", HTMLFieldSetElement).disabled = !controllable;
    this.#size.inputs.get("remote")?.toggleAttribute("disabled", !resizable);
  }
}
