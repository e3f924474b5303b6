// A WebSocket as a carrier of messages.

/** @import { Carrier, CarrierEvents } from "./transport.js" */

/** @implements {Carrier} */
export class SocketCarrier {
  #socket;
  #listening = new AbortController();

  /**
   * @param {URL} url With the page's own scheme.
   * @param {CarrierEvents & { opened?: () => void }} events
   */
  constructor(url, events) {
    url.protocol = url.protocol === "https:" ? "wss:" : "ws:";
    this.#socket = new WebSocket(url);
    this.#socket.binaryType = "arraybuffer";

    let opened = false;
    const options = { signal: this.#listening.signal };
    const onOpen = () => {
      opened = true;
      events.opened?.();
    };
    this.#socket.addEventListener("open", onOpen, options);
    this.#socket.addEventListener("message", (event) => events.message(event.data), options);
    this.#socket.addEventListener(
      "close",
      (event) => events.ended({ cause: opened ? "lost" : "refused", detail: event.reason }),
      options,
    );
  }

  /** @param {string | Uint8Array<ArrayBuffer>} message */
  send(message) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(message);
  }

  close() {
    this.#listening.abort();
    this.#socket.close();
  }
}
