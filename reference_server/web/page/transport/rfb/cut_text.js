// The clipboard: Extended Clipboard where the server has it, and otherwise cut text in Latin-1.

/** @import { Reader } from "./bytes.js" */
import { ProtocolError, pack, u32 } from "./bytes.js";
import { Inflater } from "./inflater.js";

const CLIENT_CUT_TEXT = 6;
const TEXT = 1;
const [CAPS, REQUEST, PEEK, NOTIFY, PROVIDE] = [24, 25, 26, 27, 28].map((bit) => 1 << bit);
/** How long input waits for the server to ask for the text, which it need not do. */
const REQUEST_PATIENCE_MS = 2000;

/** @param {string} text */
async function compress(text) {
  const bytes = new TextEncoder().encode(`${text.replace(/\r?\n/g, "\r\n")}\0`);
  const plain = new Blob([pack(u32(bytes.length)), bytes]).stream();
  const packed = new Response(plain.pipeThrough(new CompressionStream("deflate")));
  return new Uint8Array(await packed.arrayBuffer());
}

export class CutText {
  #send;
  #received;
  #limit;
  #isExtended = false;
  /** @type {Uint8Array | null} */
  #offered = null;
  #taken = () => {};

  /**
   * @param {(message: Uint8Array<ArrayBuffer>) => void} send
   * @param {(text: string) => void} received
   * @param {number} limit In bytes of UTF-8.
   */
  constructor(send, received, limit) {
    this.#send = send;
    this.#received = received;
    // Every character may be a line's end, which takes two bytes on the wire.
    this.#limit = 2 * limit + 1;
  }

  /**
   * Settles once the text is on its way, so that a key which pastes it can follow.
   * @param {string} text
   */
  async offer(text) {
    if (!this.#isExtended) {
      const latin1 = text.replace(/\r\n?/g, "\n").replace(/[^\0-\xff]/gu, "?");
      const bytes = Uint8Array.from(latin1, (character) => character.charCodeAt(0));
      this.#send(pack(CLIENT_CUT_TEXT, 0, 0, 0, u32(bytes.length), bytes));
      return;
    }
    this.#offered = await compress(text);
    this.#sendExtended(NOTIFY | TEXT);
    await new Promise((resolve) => {
      this.#taken = () => resolve(null);
      setTimeout(resolve, REQUEST_PATIENCE_MS);
    });
  }

  /** @param {Reader} input */
  async read(input) {
    const length = (await input.fields(7)).getInt32(3);
    if (Math.abs(length) > this.#limit) return input.skip(Math.abs(length));
    if (length >= 0) {
      // TextDecoder's "latin1" is really Windows-1252.
      const units = Uint16Array.from(await input.bytes(length));
      return this.#received(new TextDecoder("utf-16le").decode(units));
    }
    if (length > -4) throw new ProtocolError("a clipboard message without flags");
    const flags = await input.u32();
    return this.#onExtended(flags, await input.bytes(-length - 4));
  }

  /**
   * @param {number} flags
   * @param {Uint8Array<ArrayBuffer>} body
   */
  async #onExtended(flags, body) {
    if (flags & CAPS) {
      this.#isExtended = true;
      this.#sendExtended(CAPS | REQUEST | PEEK | NOTIFY | PROVIDE | TEXT, u32(this.#limit));
    } else if (flags & PEEK) {
      this.#sendExtended(NOTIFY | (this.#offered ? TEXT : 0));
    } else if (flags & REQUEST) {
      if (this.#offered) this.#sendExtended(PROVIDE | TEXT, this.#offered);
      this.#taken();
    } else if (flags & NOTIFY && flags & TEXT) {
      this.#sendExtended(REQUEST | TEXT);
    } else if (flags & PROVIDE && flags & TEXT) {
      const stream = new Inflater();
      stream.feed(body);
      const length = await stream.u32();
      if (length > this.#limit) return;
      const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(await stream.bytes(length));
      this.#received(text.replace(/\0$/, "").replaceAll("\r\n", "\n"));
    }
  }

  /**
   * @param {number} flags
   * @param {ArrayLike<number>} body
   */
  #sendExtended(flags, body = []) {
    this.#send(pack(CLIENT_CUT_TEXT, 0, 0, 0, u32(-4 - body.length), u32(flags), body));
  }
}
