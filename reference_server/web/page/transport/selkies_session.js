// What the two Selkies dialects have in common, over any carrier.

/** @import { Carrier, CarrierEvents, Ending, Link, Size } from "./transport.js" */
import { fromBase64, size, splitFirst, toBase64 } from "./fields.js";
import { Pulse } from "./pulse.js";

/** As Base64 this is under 64 KiB, which every DataChannel takes as one message. */
const CLIPBOARD_CHUNK_BYTES = 24 * 1024;
const DEFAULT_CLIPBOARD_LIMIT = 16 * 1024 * 1024;

/**
 * @typedef {object} ClipboardPrefixes How a dialect's clipboard messages begin.
 * @property {string} whole
 * @property {string} start
 * @property {string} chunk
 * @property {string} finish
 */

/** @abstract */
export class SelkiesSession {
  #carrier;
  #ended;
  /** From the first message on. @type {Pulse | null} */
  #pulse = null;
  #clipboardLimit = DEFAULT_CLIPBOARD_LIMIT;
  /** @type {{ missing: number, text: string, decoder: TextDecoder } | null} */
  #incoming = null;

  /**
   * @param {Link} link
   * @param {(events: CarrierEvents) => Carrier} openCarrier
   */
  constructor(link, openCarrier) {
    this.receiver = link.receiver;
    this.#ended = link.ended;
    this.#carrier = openCarrier({
      message: (message) => this.#receive(message),
      ended: (ending) => this.end(ending),
    });
  }

  get obstacle() {
    return this.#carrier.obstacle;
  }

  close() {
    this.#pulse?.stop();
    this.#carrier.close();
  }

  /** @param {Size} wanted */
  resizeScreen(wanted) {
    this.send(`r,${wanted.width}x${wanted.height}`);
  }

  /** @param {boolean} wanted */
  wantVideo(wanted) {
    this.send(wanted ? "START_VIDEO" : "STOP_VIDEO");
  }

  /** @param {boolean} wanted */
  wantSound(wanted) {
    this.send(wanted ? "START_AUDIO" : "STOP_AUDIO");
  }

  /**
   * @protected
   * @param {Ending} ending
   */
  end(ending) {
    this.close();
    this.#ended(ending);
  }

  /**
   * @protected
   * @param {string} message
   */
  send(message) {
    this.#carrier.send(message);
  }

  /**
   * @protected
   * @param {string} text
   * @param {ClipboardPrefixes} prefixes
   */
  sendClipboard(text, prefixes) {
    const bytes = new TextEncoder().encode(text);
    if (bytes.length <= CLIPBOARD_CHUNK_BYTES) {
      this.send(prefixes.whole + toBase64(bytes));
      return;
    }
    this.send(prefixes.start + bytes.length);
    for (let at = 0; at < bytes.length; at += CLIPBOARD_CHUNK_BYTES) {
      this.send(prefixes.chunk + toBase64(bytes.subarray(at, at + CLIPBOARD_CHUNK_BYTES)));
    }
    this.send(prefixes.finish);
  }

  /**
   * @protected
   * @param {Record<string, unknown>} config
   */
  onConfig(config) {
    this.#clipboardLimit = Number(config.clipboard_limit ?? DEFAULT_CLIPBOARD_LIMIT);
    this.receiver.describe({
      name: String(config.name ?? ""),
      viewOnly: config.view_only === true,
      hasSound: config.audio !== false,
      resizable: config.resize === true,
      clipboardLimit: this.#clipboardLimit,
      screen: config.screen_width ? size(config.screen_width, config.screen_height) : null,
    });
  }

  /**
   * A dialect takes its own messages, and passes the rest on to here.
   * @protected
   * @param {string} message
   */
  onText(message) {
    const [type, rest] = splitFirst(message);
    if (type === "ping") this.send(`pong,${rest}`);
    else if (type === "stats") this.#onStatistics(JSON.parse(rest));
    else if (type.startsWith("clipboard")) this.#onClipboard(type, rest);
  }

  /**
   * @protected
   * @param {ArrayBuffer} message
   */
  onBinary(message) {
    throw new TypeError(`${message.byteLength} binary bytes have no meaning in this dialect`);
  }

  /** @param {string | ArrayBuffer} message */
  #receive(message) {
    (this.#pulse ??= new Pulse(this.receiver, (ending) => this.end(ending))).heard();
    try {
      if (typeof message === "string") this.onText(message);
      else this.onBinary(message);
    } catch (error) {
      console.warn("Skipped an invalid message:", error);
    }
  }

  /** @param {Record<string, unknown>} fields */
  #onStatistics(fields) {
    this.receiver.statistics({
      framesPerSecond: Number(fields.fps),
      bitsPerSecond: Number(fields.bandwidth),
      roundTripMs: Number(fields.latency),
      viewers: Number(fields.clients),
      cpuPercent: Number(fields.cpu_percent),
      memoryBytes: Number(fields.mem_used),
    });
  }

  /**
   * @param {string} type
   * @param {string} rest
   */
  #onClipboard(type, rest) {
    const incoming = this.#incoming;
    this.#incoming = null;
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    if (type === "clipboard") {
      this.receiver.clipboard(decoder.decode(fromBase64(rest)));
    } else if (type === "clipboard_start") {
      const [mime, total] = splitFirst(rest);
      if (mime !== "text/plain" || !(Number(total) <= this.#clipboardLimit)) return;
      this.#incoming = { missing: Number(total), text: "", decoder };
    } else if (type === "clipboard_data" && incoming) {
      const bytes = fromBase64(rest);
      incoming.missing -= bytes.length;
      incoming.text += incoming.decoder.decode(bytes, { stream: true });
      if (incoming.missing >= 0) this.#incoming = incoming;
    } else if (type === "clipboard_finish" && incoming?.missing === 0) {
      this.receiver.clipboard(incoming.text + incoming.decoder.decode());
    }
  }
}
