// A DataChannel as a carrier of messages.

/** @import { Carrier, CarrierEvents } from "./transport.js" */

/** A browser fails a channel that is handed much more than it can send, so the rest waits here. */
const MOST_BUFFERED_BYTES = 256 * 1024;

/** @implements {Carrier} */
export class ChannelCarrier {
  #channel;
  #listening = new AbortController();
  /** @type {string[]} */
  #waiting = [];

  /**
   * @param {RTCDataChannel} channel
   * @param {CarrierEvents} events
   */
  constructor(channel, events) {
    this.#channel = channel;
    channel.binaryType = "arraybuffer";
    channel.bufferedAmountLowThreshold = MOST_BUFFERED_BYTES / 2;

    const options = { signal: this.#listening.signal };
    channel.addEventListener("open", () => this.#flush(), options);
    channel.addEventListener("bufferedamountlow", () => this.#flush(), options);
    channel.addEventListener("message", (event) => events.message(event.data), options);
    channel.addEventListener("close", () => events.ended({ cause: "lost" }), options);
  }

  /** @param {string} message */
  send(message) {
    this.#waiting.push(message);
    this.#flush();
  }

  close() {
    this.#listening.abort();
    this.#channel.close();
  }

  #flush() {
    const channel = this.#channel;
    while (channel.readyState === "open" && channel.bufferedAmount < MOST_BUFFERED_BYTES) {
      const message = this.#waiting.shift();
      if (message === undefined) return;
      channel.send(message);
    }
  }
}
