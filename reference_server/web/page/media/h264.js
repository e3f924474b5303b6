// Decodes Annex B H.264 with WebCodecs, and starts again from a key frame after an error.

const CONSTRAINED_BASELINE = "avc1.42e01f";
const SEQUENCE_PARAMETER_SET = 7;
const ERRORS_BEFORE_GIVING_UP = 3;

/**
 * @typedef {object} H264Output
 * @property {(frame: VideoFrame) => void} draw
 * @property {(id: number) => void} done This frame and all before it are drawn or given up.
 * @property {() => void} needsKeyFrame
 * @property {(reason: string) => void} failed
 */

/**
 * The profile and level that a key frame states, in the form that WebCodecs takes.
 * @param {Uint8Array} bytes
 */
function codecOf(bytes) {
  for (let at = 0; at + 6 < bytes.length; at++) {
    const startsUnit = bytes[at] === 0 && bytes[at + 1] === 0 && bytes[at + 2] === 1;
    if (startsUnit && (bytes[at + 3] & 0x1f) === SEQUENCE_PARAMETER_SET) {
      const fields = [...bytes.subarray(at + 4, at + 7)];
      return `avc1.${fields.map((field) => field.toString(16).padStart(2, "0")).join("")}`;
    }
  }
  return CONSTRAINED_BASELINE;
}

export class H264Decoder {
  #output;
  /** @type {VideoDecoder | null} */
  #decoder = null;
  #codec = "";
  #errorsInARow = 0;
  /** The latest frame's 16-bit id, counted on past each wrap so that it serves as a timestamp. */
  #latest = 0;

  static async lack() {
    if (typeof VideoDecoder === "undefined") {
      return isSecureContext ? "This browser has no WebCodecs." : "It needs HTTPS or localhost.";
    }
    const answer = await VideoDecoder.isConfigSupported({ codec: CONSTRAINED_BASELINE }).catch(
      () => null,
    );
    return answer?.supported ? "" : "This browser has no H.264 decoder.";
  }

  /** @param {H264Output} output */
  constructor(output) {
    this.#output = output;
  }

  /**
   * @param {number} id
   * @param {boolean} isKey
   * @param {Uint8Array<ArrayBuffer>} data
   */
  add(id, isKey, data) {
    this.#latest += (id - this.#latest) & 0xffff;
    try {
      if (isKey) this.#configure(codecOf(data));
      const type = isKey ? "key" : "delta";
      if (!this.#decoder) this.#output.done(id);
      else this.#decoder.decode(new EncodedVideoChunk({ type, timestamp: this.#latest, data }));
    } catch (error) {
      this.#recover(error);
    }
  }

  close() {
    if (this.#decoder?.state === "configured") this.#decoder.close();
    this.#decoder = null;
  }

  /** @param {string} codec */
  #configure(codec) {
    if (this.#decoder && codec === this.#codec) return;
    this.close();
    this.#codec = codec;
    const decoder = new VideoDecoder({
      output: (frame) => this.#show(frame),
      error: (error) => decoder === this.#decoder && this.#recover(error),
    });
    this.#decoder = decoder;
    decoder.configure({ codec, optimizeForLatency: true });
  }

  /** @param {VideoFrame} frame */
  #show(frame) {
    this.#errorsInARow = 0;
    this.#output.draw(frame);
    this.#output.done(frame.timestamp & 0xffff);
    frame.close();
  }

  /** @param {unknown} error */
  #recover(error) {
    console.warn("The H.264 decoder failed:", error);
    this.close();
    if (++this.#errorsInARow >= ERRORS_BEFORE_GIVING_UP) {
      this.#output.failed("This browser could not decode the H.264 picture.");
      return;
    }
    this.#output.done(this.#latest & 0xffff);
    this.#output.needsKeyFrame();
  }
}
