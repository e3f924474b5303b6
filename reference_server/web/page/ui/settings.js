// The choices in the settings panel.

/** @import { Fallback } from "../connection.js" */
/** @import { Quality, TransportKind } from "../transport/transport.js" */
import { recall, remember } from "../memory.js";
import { create, find } from "./dom.js";

/**
 * @typedef {{ id: string, label: string, hint: string }} Option
 *
 * @typedef {object} SettingsTarget
 * @property {() => void} sizeChanged
 * @property {() => void} qualityChanged
 * @property {() => void} transportChanged
 * @property {(keys: string[]) => void} sendKeys
 * @property {() => void} disconnect
 */

const SIZES = [
  { id: "fit", label: "Fit to window", hint: "Scales the picture" },
  { id: "actual", label: "Actual size", hint: "Scrolls if it is larger" },
  { id: "remote", label: "Resize the desktop", hint: "Its screen follows this window" },
  {
    id: "device",
    label: "Resize it in device pixels",
    hint: "Sharper and smaller on a high-density screen",
  },
];
const QUALITIES = [
  { id: "auto", label: "Automatic", hint: "Video is compressed, and exact once it rests" },
  { id: "exact", label: "Exact", hint: "Every pixel, always; video takes much data" },
  { id: "low", label: "Save bandwidth", hint: "Coarser video and sound; text stays exact" },
];
const AUTOMATIC = { id: "auto", label: "Automatic", hint: "The best that works here" };

/** A group of radio buttons, whose value is remembered. */
class Choice {
  /** @type {Map<string, HTMLInputElement>} */
  inputs = new Map();

  /**
   * @param {string} name
   * @param {Option[]} options The first is the default.
   * @param {() => void} changed
   */
  constructor(name, options, changed) {
    const ids = options.map(({ id }) => id);
    this.value = recall(name, ids);
    for (const { id, label, hint } of options) {
      const input = create("input", "");
      input.type = "radio";
      input.name = name;
      input.checked = id === this.value;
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
  #quality;
  #transport;
  #lacks;

  /**
   * @param {Map<TransportKind, string>} lacks Every kind, with why this browser cannot use it.
   * @param {SettingsTarget} target
   */
  constructor(lacks, target) {
    this.#lacks = lacks;
    this.#size = new Choice("size", SIZES, target.sizeChanged);
    this.#quality = new Choice("quality", QUALITIES, target.qualityChanged);
    const kinds = [...lacks].map(([kind, lack]) => ({ ...kind, hint: lack || kind.hint }));
    this.#transport = new Choice("transport", [AUTOMATIC, ...kinds], target.transportChanged);
    for (const [{ id }, lack] of lacks) {
      this.#transport.inputs.get(id)?.toggleAttribute("disabled", lack !== "");
    }
    for (const button of find("shortcuts", HTMLElement).querySelectorAll("button")) {
      button.addEventListener("click", () => target.sendKeys(button.value.split(" ")));
    }
    find("disconnect", HTMLElement).addEventListener("click", target.disconnect);
  }

  get size() {
    return this.#size.value;
  }

  get quality() {
    return /** @type {Quality} */ (this.#quality.value);
  }

  /**
   * The transports to try, in order, and why the chosen one is not among them.
   * @returns {[TransportKind[], Fallback | null]}
   */
  get transports() {
    const kinds = [...this.#lacks.keys()];
    const chosen = kinds.find(({ id }) => id === this.#transport.value);
    const detail = (chosen && this.#lacks.get(chosen)) ?? "";
    if (chosen && !detail) return [[chosen], null];
    const possible = kinds.filter((kind) => !kind.onlyByChoice && !this.#lacks.get(kind));
    return [possible, chosen ? { from: chosen, detail } : null];
  }

  /**
   * @param {boolean} controllable
   * @param {boolean} resizable
   * @param {TransportKind | null} kind The one in use.
   */
  update(controllable, resizable, kind) {
    find("shortcuts", HTMLFieldSetElement).disabled = !controllable;
    find("quality-choices", HTMLElement).hidden = kind !== null && !kind.hasQualities;
    for (const id of ["remote", "device"]) {
      this.#size.inputs.get(id)?.toggleAttribute("disabled", !resizable);
    }
  }
}
