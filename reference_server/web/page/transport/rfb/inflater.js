// A zlib stream that is flushed and never finished, through the browser's own inflater.

import { ProtocolError, Reader } from "./bytes.js";

/** A piece is inflated only once the last is used up, which bounds what a bomb can take. */
const PIECE_BYTES = 32 * 1024;

export class Inflater extends Reader {
  #writer;
  /** Settles when all that was fed has come out. @type {Promise<unknown>} */
  #written = Promise.resolve();

  constructor() {
    const { readable, writable } = new DecompressionStream("deflate");
    const output = readable.getReader();
    super(() => this.#next(output));
    this.#writer = writable.getWriter();
  }

  /** @param {Uint8Array<ArrayBuffer>} data */
  feed(data) {
    for (let at = 0; at < data.length; at += PIECE_BYTES) {
      // A failure shows on the reading side.
      this.#written = this.#writer.write(data.subarray(at, at + PIECE_BYTES)).catch(() => {});
    }
  }

  /**
   * The stream cannot say that it has run dry. But what it holds comes within one task.
   * @param {ReadableStreamDefaultReader<Uint8Array<ArrayBuffer>>} output
   * @returns {Promise<Uint8Array<ArrayBuffer>>}
   */
  #next(output) {
    return new Promise((resolve, reject) => {
      /** @param {string} fault */
      const fail = (fault) => reject(new ProtocolError(`compressed data that is ${fault}`));
      let waiting = true;
      let timer = 0;
      output.read().then(
        ({ value }) => {
          waiting = false;
          clearTimeout(timer);
          if (value) resolve(value);
          else fail("cut short");
        },
        () => fail("corrupt"),
      );
      void this.#written.then(() => {
        if (waiting) timer = setTimeout(() => fail("cut short"));
      });
    });
  }
}
