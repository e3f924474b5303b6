// Plays Opus packets through MediaSource, for pages that get no WebCodecs, as on plain HTTP.

/** @import { Player } from "./player.js" */
import { webmCluster, webmHeader } from "./webm.js";

const TYPE = 'audio/webm; codecs="opus"';
const PACKET_MS = 20;
const MOST_WAITING_PACKETS = 25;
/** In seconds: playback that is further than `LONGEST_LAG` behind jumps to `LAG`. */
const LAG = 0.25;
const LONGEST_LAG = 0.7;
const KEPT_SECONDS = 30;
/** The server sends no silence, and an element that has run dry loses the next sound's start. */
const GAP_MS = 80;
const SILENCE = Uint8Array.of(0xfc, 0xff, 0xfe);

/** @implements {Player} */
export class ElementPlayer {
  allowed = false;
  #changed;
  #audio = new Audio();
  /** @type {SourceBuffer | null} */
  #buffer = null;
  /** @type {Uint8Array[]} */
  #waiting = [];
  #packets = 0;
  #lastArrival = 0;
  #filler = setInterval(() => this.#fillGap(), GAP_MS / 2);

  static async supported() {
    return typeof MediaSource !== "undefined" && MediaSource.isTypeSupported(TYPE);
  }

  /** @param {() => void} changed */
  constructor(changed) {
    this.#changed = changed;
    this.#audio.addEventListener("play", () => this.#allow(true));
    this.#audio.addEventListener("pause", () => this.#allow(false));
    this.#audio.addEventListener("error", () => this.#packets > 0 && this.#open());
    this.#open();
  }

  resume() {
    // A refusal shows as `allowed` staying false.
    this.#audio.play().catch(() => {});
  }

  close() {
    clearInterval(this.#filler);
    this.#buffer = null;
    this.#audio.removeAttribute("src");
    this.#audio.load();
  }

  /** @param {Uint8Array} packet */
  play(packet) {
    this.#lastArrival = performance.now();
    if (this.#waiting.push(packet) > MOST_WAITING_PACKETS) this.#waiting.shift();
    this.#append();
  }

  /** @param {boolean} allowed */
  #allow(allowed) {
    this.allowed = allowed;
    this.#changed();
  }

  #fillGap() {
    if (!this.allowed || performance.now() - this.#lastArrival < GAP_MS) return;
    const wanted = ((this.#audio.currentTime + LAG) * 1000) / PACKET_MS;
    const missing = Math.min(wanted - this.#packets, MOST_WAITING_PACKETS);
    while (this.#waiting.length < missing) this.#waiting.push(SILENCE);
    this.#append();
  }

  #open() {
    const source = new MediaSource();
    const url = URL.createObjectURL(source);
    const begin = () => {
      URL.revokeObjectURL(url);
      this.#buffer = source.addSourceBuffer(TYPE);
      this.#buffer.addEventListener("updateend", () => this.#append());
      this.#buffer.appendBuffer(new Uint8Array(webmHeader()));
    };
    source.addEventListener("sourceopen", begin, { once: true });
    this.#buffer = null;
    this.#packets = 0;
    this.#audio.src = url;
    this.resume();
  }

  #append() {
    const buffer = this.#buffer;
    if (!buffer || buffer.updating || this.#audio.error || this.#waiting.length === 0) return;
    if (buffer.buffered.length > 0) {
      const end = buffer.buffered.end(buffer.buffered.length - 1);
      if (end - this.#audio.currentTime > LONGEST_LAG) this.#audio.currentTime = end - LAG;
      if (end - buffer.buffered.start(0) > 2 * KEPT_SECONDS) {
        buffer.remove(0, end - KEPT_SECONDS);
        return;
      }
    }
    const clusters = this.#waiting
      .splice(0)
      .flatMap((packet) => webmCluster(this.#packets++ * PACKET_MS, packet));
    buffer.appendBuffer(new Uint8Array(clusters));
  }
}
