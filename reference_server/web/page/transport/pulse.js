// Notices a link that has fallen silent. Every transport hears from its server once a second.

/** @import { Ending, Receiver } from "./transport.js" */

// Ticks are counted, and not time, since a hidden tab or a busy one is not to blame the network.
const TICK_MS = 250;
const TICKS_UNTIL_QUIET = 10;
const TICKS_UNTIL_LOST = 80;

export class Pulse {
  #receiver;
  #timer;
  #ticks = 0;

  /**
   * @param {Pick<Receiver, "quiet">} receiver
   * @param {(ending: Ending) => void} lost
   */
  constructor(receiver, lost) {
    this.#receiver = receiver;
    this.#timer = setInterval(() => {
      if (++this.#ticks === TICKS_UNTIL_QUIET) receiver.quiet(true);
      if (this.#ticks === TICKS_UNTIL_LOST) {
        lost({ cause: "lost", detail: "The server stopped answering." });
      }
    }, TICK_MS);
  }

  heard() {
    if (this.#ticks >= TICKS_UNTIL_QUIET) this.#receiver.quiet(false);
    this.#ticks = 0;
  }

  stop() {
    clearInterval(this.#timer);
  }
}
