// Copied text: between the desktop and this device's clipboard, or by hand through a panel.

import { ClipboardSync } from "../input/clipboard_sync.js";
import { recall, remember } from "../memory.js";
import { find, formatBytes } from "./dom.js";
import { toast } from "./toast.js";

/** Laying out more than this would freeze the page. */
const MOST_SHOWN_CHARACTERS = 100_000;
const MOST_TYPED_CHARACTERS = 10_000;

/**
 * @typedef {object} ClipboardTarget
 * @property {(text: string) => void} send
 * @property {(text: string) => void} type
 * @property {() => void} done The panel has served its purpose.
 */

/**
 * @param {string} text
 * @returns {Promise<boolean>} Whether the browser allowed it.
 */
async function writeToDevice(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Plain HTTP has only the older way, which works for a moment after a key or a click.
    let written = false;
    /** @param {ClipboardEvent} event */
    const fill = (event) => {
      event.clipboardData?.setData("text/plain", text);
      event.preventDefault();
      written = true;
    };
    document.addEventListener("copy", fill);
    document.execCommand("copy");
    document.removeEventListener("copy", fill);
    return written;
  }
}

export class Clipboard {
  #field = find("clipboard-text", HTMLTextAreaElement);
  #share = find("clipboard-share", HTMLInputElement);
  #watch = find("clipboard-watch", HTMLInputElement);
  #target;
  #limit = Infinity;
  #writable = false;
  /** What the panel holds, of which the field may show only a note. */
  #text = "";
  #sync = new ClipboardSync({
    writeToDevice,
    sendToDesktop: (text) => {
      const sent = this.#send(text);
      if (sent) this.#show(text);
      return sent;
    },
  });

  /** @param {ClipboardTarget} target */
  constructor(target) {
    this.#target = target;
    this.#field.addEventListener("input", () => (this.#text = this.#field.value));
    find("clipboard-send", HTMLElement).addEventListener("click", () => this.#sendByHand());
    find("clipboard-type", HTMLElement).addEventListener("click", () => this.#typeByHand());
    find("clipboard-copy", HTMLElement).addEventListener("click", () => this.#copyByHand());

    this.#share.checked = recall("clipboard", ["on", "off"]) === "on";
    this.#share.addEventListener("change", () => {
      remember("clipboard", this.#share.checked ? "on" : "off");
    });
    // No address can turn this on, since it gives away whatever the user copies elsewhere.
    this.#watch.addEventListener("change", () => this.#readDevice());
    find("clipboard-watch-choice", HTMLElement).hidden = !navigator.clipboard?.readText;
    window.addEventListener("focus", () => this.#readDevice());
    for (const type of ["blur", "copy", "cut"]) {
      window.addEventListener(type, () => this.#sync.deviceMayBeNewer());
    }
  }

  /**
   * @param {boolean} writable
   * @param {number} limit
   */
  update(writable, limit) {
    if (!writable) this.#sync.disconnected();
    this.#writable = writable;
    this.#limit = limit;
    for (const id of ["clipboard-send", "clipboard-type"]) {
      find(id, HTMLButtonElement).disabled = !writable;
    }
  }

  /** @param {string} text What was copied on the desktop. */
  async received(text) {
    this.#show(text);
    if (!this.#share.checked || text === "") return;
    if (await this.#sync.copiedOnDesktop(text, document.hasFocus())) return;
    toast("Text was copied on the desktop. Open Clipboard to take it.");
  }

  /**
   * @param {string} text What the user pastes from this device.
   * @param {boolean} asSelection
   */
  pasted(text, asSelection) {
    return !this.#share.checked || this.#sync.pasted(text, asSelection);
  }

  async #readDevice() {
    if (!this.#watch.checked) return;
    try {
      this.#sync.pasted(await navigator.clipboard.readText());
    } catch {
      if (!document.hasFocus()) return;
      this.#watch.checked = false;
      toast("The browser does not let this page read the clipboard.");
    }
  }

  /** @param {string} text */
  #show(text) {
    this.#text = text;
    const fits = text.length <= MOST_SHOWN_CHARACTERS;
    this.#field.value = fits ? text : "";
    this.#field.placeholder = fits
      ? "Text that is copied on the desktop appears here."
      : `${text.length.toLocaleString("en")} characters: too many to show. Copy takes them all.`;
  }

  /** @param {string} text */
  #send(text) {
    if (!this.#writable) return false;
    if (new Blob([text]).size > this.#limit) {
      toast(`The text was not sent: it is over the server's limit of ${formatBytes(this.#limit)}.`);
      return false;
    }
    this.#target.send(text);
    return true;
  }

  #sendByHand() {
    if (!this.#send(this.#text)) return;
    this.#sync.sentByHand();
    toast("The text is on the desktop's clipboard.");
    this.#target.done();
  }

  #typeByHand() {
    if (this.#text.length > MOST_TYPED_CHARACTERS) {
      toast("That is too much to type. Send it, and paste it on the desktop.");
      return;
    }
    this.#target.type(this.#text);
    this.#target.done();
  }

  async #copyByHand() {
    const written = await writeToDevice(this.#text);
    if (written) this.#sync.deviceMayBeNewer();
    toast(written ? "Copied." : "The browser refused. Select the text and copy it yourself.");
  }
}
