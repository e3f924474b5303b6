// Sound by Replit's extension: Opus packets, each in a cluster of WebM.

/** @import { Reader } from "./bytes.js" */
import { webmPackets } from "../../media/webm.js";
import { pack, u16 } from "./bytes.js";

export const REPLIT_AUDIO = 245;
const [ENCODER, FRAME, CONTINUOUS] = [0, 1, 2];
const OPUS = 0;
const CHANNELS = 2;
const TIMESTAMP_BYTES = 4;

export class ReplitAudio {
  offered = false;
  #send;
  #play;
  /** In kbit/s, or 0 for no sound. */
  #rate = 0;
  #refused = false;

  /**
   * @param {(message: Uint8Array<ArrayBuffer>) => void} send
   * @param {(packet: Uint8Array<ArrayBuffer>) => void} play
   */
  constructor(send, play) {
    this.#send = send;
    this.#play = play;
  }

  /** @param {number[]} codecs */
  announce(codecs) {
    this.offered = codecs.includes(OPUS);
    if (this.#rate > 0) this.#ask();
  }

  /** @param {number} rate */
  want(rate) {
    if (rate === this.#rate) return;
    this.#rate = rate;
    this.#ask();
  }

  /** The server refuses an encoder while its sound server is away, so call this now and then. */
  retry() {
    if (this.#refused) this.#ask();
  }

  /** @param {Reader} input */
  async read(input) {
    const header = await input.fields(3);
    const body = await input.bytes(header.getUint16(1));
    if (header.getUint8(0) === FRAME) {
      for (const packet of webmPackets(body.subarray(TIMESTAMP_BYTES))) this.#play(packet);
    } else if (header.getUint8(0) === ENCODER && this.#rate > 0) {
      this.#refused = !body[0];
      if (body[0]) this.#send(pack(REPLIT_AUDIO, CONTINUOUS, u16(0)));
    }
  }

  #ask() {
    this.#refused = false;
    if (!this.offered) return;
    const settings = pack(Number(this.#rate > 0), CHANNELS, u16(OPUS), u16(this.#rate));
    this.#send(pack(REPLIT_AUDIO, ENCODER, u16(settings.length), settings));
  }
}
