// Plays Opus packets through WebCodecs and Web Audio, with a short delay that does not grow.

/** @import { Player } from "./player.js" */

const CONFIG = { codec: "opus", sampleRate: 48000, numberOfChannels: 2 };
const PACKET_MICROSECONDS = 20_000;
/** In seconds: how far ahead sound is scheduled after a gap, and at most. */
const STARTING_LEAD = 0.08;
const LONGEST_LEAD = 0.5;
/** A lead that stays above `SPARE_LEAD` for this many packets is cut back. */
const PACKETS_BEFORE_CUT = 100;
const SPARE_LEAD = 0.15;

/** @implements {Player} */
export class DecodedPlayer {
  #context = new AudioContext({ sampleRate: CONFIG.sampleRate });
  /** @type {AudioDecoder | null} */
  #decoder = null;
  #packets = 0;
  /** Counted in samples, so that the pieces join exactly. */
  #nextSample = 0;
  #packetsWithSpareLead = 0;
  #cutting = false;

  static async supported() {
    if (typeof AudioDecoder === "undefined") return false;
    return (await AudioDecoder.isConfigSupported(CONFIG).catch(() => null))?.supported === true;
  }

  /** @param {() => void} changed */
  constructor(changed) {
    this.#context.addEventListener("statechange", changed);
  }

  get allowed() {
    return this.#context.state === "running";
  }

  resume() {
    void this.#context.resume();
  }

  close() {
    if (this.#decoder?.state === "configured") this.#decoder.close();
    void this.#context.close();
  }

  /** @param {Uint8Array<ArrayBuffer>} data */
  play(data) {
    if (this.#decoder?.state !== "configured") {
      this.#decoder = new AudioDecoder({
        output: (sound) => {
          this.#schedule(sound);
          sound.close();
        },
        error: (error) => console.warn("The Opus decoder failed:", error),
      });
      this.#decoder.configure(CONFIG);
    }
    const timestamp = this.#packets++ * PACKET_MICROSECONDS;
    this.#decoder.decode(new EncodedAudioChunk({ type: "key", timestamp, data }));
  }

  /** @param {AudioData} sound */
  #schedule(sound) {
    const { sampleRate, currentTime } = this.#context;
    const lead = this.#nextSample / sampleRate - currentTime;
    if (this.#isSurplus(lead)) return;
    if (lead <= 0) this.#nextSample = Math.round((currentTime + STARTING_LEAD) * sampleRate);

    const length = sound.numberOfFrames;
    const buffer = this.#context.createBuffer(sound.numberOfChannels, length, sampleRate);
    for (let planeIndex = 0; planeIndex < sound.numberOfChannels; planeIndex++) {
      sound.copyTo(buffer.getChannelData(planeIndex), { planeIndex, format: "f32-planar" });
    }
    const source = new AudioBufferSourceNode(this.#context, { buffer });
    source.connect(this.#context.destination);
    source.start(this.#nextSample / sampleRate);
    this.#nextSample += length;
  }

  /**
   * Drops one run of packets, which is heard less than many single ones.
   * @param {number} lead
   */
  #isSurplus(lead) {
    this.#packetsWithSpareLead = lead > SPARE_LEAD ? this.#packetsWithSpareLead + 1 : 0;
    this.#cutting ||= lead > LONGEST_LEAD || this.#packetsWithSpareLead > PACKETS_BEFORE_CUT;
    if (lead <= STARTING_LEAD) this.#cutting = false;
    return this.#cutting;
  }
}
