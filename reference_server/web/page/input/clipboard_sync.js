// Decides when this device's text goes to the desktop, so that a paste gives what was copied last.

/**
 * @typedef {object} Clipboards
 * @property {(text: string) => boolean} sendToDesktop False if it was refused.
 * @property {(text: string) => Promise<boolean>} writeToDevice False if the browser refused.
 */

export class ClipboardSync {
  #clipboards;
  /** What this device's clipboard held when it was last exchanged. @type {string | null} */
  #onDevice = null;
  /** True while the desktop has newer text than the device, which a paste must not replace. */
  #deviceIsStale = false;

  /** @param {Clipboards} clipboards */
  constructor(clipboards) {
    this.#clipboards = clipboards;
  }

  /**
   * @param {string} text
   * @param {boolean} userIsHere Otherwise they may be copying something else just now.
   * @returns {Promise<boolean>} Whether the device has it.
   */
  async copiedOnDesktop(text, userIsHere) {
    this.#deviceIsStale = userIsHere;
    const written = await this.#clipboards.writeToDevice(text);
    this.#onDevice = written ? text : null;
    if (written) this.#deviceIsStale = false;
    return written;
  }

  /**
   * The same text is not sent twice, since the desktop may have it in a richer form, or have
   * copied a picture since. But its selection changes unannounced, so that is always set.
   * @param {string} text
   * @param {boolean} asSelection
   * @returns {boolean} False if the paste must not go ahead.
   */
  pasted(text, asSelection = false) {
    if (text === "" || this.#deviceIsStale) return true;
    if (text === this.#onDevice && !asSelection) return true;
    if (!this.#clipboards.sendToDesktop(text)) return false;
    this.#onDevice = text;
    return true;
  }

  sentByHand() {
    this.#deviceIsStale = true;
    this.#onDevice = null;
  }

  /** The user has copied something on the page, or has been elsewhere. */
  deviceMayBeNewer() {
    this.#deviceIsStale = false;
  }

  disconnected() {
    this.#onDevice = null;
  }
}
