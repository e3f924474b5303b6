// What the page itself can measure of a connection.

/** @import { Statistics } from "../transport.js" */

/** Updates that are closer than this are parts of one frame. */
const SHORTEST_FRAME_MS = 8;

export class Meter {
  bytes = 0;
  #frames = 0;
  #lastFrame = -Infinity;
  #since = performance.now();
  #roundTripMs = NaN;
  /** When each unanswered probe was sent. @type {number[]} */
  #probes = [];

  painted() {
    const now = performance.now();
    if (now - this.#lastFrame >= SHORTEST_FRAME_MS) this.#frames++;
    this.#lastFrame = now;
  }

  probed() {
    this.#probes.push(performance.now());
  }

  answered() {
    this.#roundTripMs = performance.now() - (this.#probes.shift() ?? NaN);
  }

  /** @returns {Statistics} Of the time since the last call. */
  take() {
    const now = performance.now();
    const seconds = (now - this.#since) / 1000;
    const figures = {
      framesPerSecond: this.#frames / seconds,
      bitsPerSecond: (8 * this.bytes) / seconds,
      roundTripMs: this.#roundTripMs,
    };
    [this.bytes, this.#frames, this.#since] = [0, 0, now];
    return figures;
  }
}
