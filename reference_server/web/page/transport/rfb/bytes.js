// RFB's integers, which are big-endian, in a stream that may be cut at any byte.

/** The server has sent what the page cannot read. The message is for the user. */
export class ProtocolError extends Error {}

/** @param {number} value */
export const u16 = (value) => [(value >>> 8) & 255, value & 255];
/** @param {number} value */
export const u32 = (value) => [...u16(value >>> 16), ...u16(value)];

/** @param {...(number | ArrayLike<number>)} parts A number is one byte. */
export function pack(...parts) {
  const lists = parts.map((part) => (typeof part === "number" ? [part] : part));
  const bytes = new Uint8Array(lists.reduce((sum, list) => sum + list.length, 0));
  let at = 0;
  for (const list of lists) {
    bytes.set(list, at);
    at += list.length;
  }
  return bytes;
}

export class Reader {
  #more;
  #chunk = new Uint8Array(0);

  /** @param {() => Promise<Uint8Array<ArrayBuffer>>} more Gives the next piece, or throws. */
  constructor(more) {
    this.#more = more;
  }

  /** Whether all of the last piece has been read. */
  get drained() {
    return this.#chunk.length === 0;
  }

  /** @param {number} count */
  async bytes(count) {
    if (this.drained && count > 0) this.#chunk = await this.#more();
    if (count <= this.#chunk.length) return this.#take(count);
    const bytes = new Uint8Array(count);
    for (let at = 0; ; this.#chunk = await this.#more()) {
      const part = this.#take(count - at);
      bytes.set(part, at);
      at += part.length;
      if (at === count) return bytes;
    }
  }

  /** @param {number} count */
  async fields(count) {
    const { buffer, byteOffset } = await this.bytes(count);
    return new DataView(buffer, byteOffset, count);
  }

  async u8() {
    return (await this.bytes(1))[0];
  }

  async u32() {
    return (await this.fields(4)).getUint32(0);
  }

  /** @param {number} count */
  async skip(count) {
    let left = count;
    while ((left -= this.#take(left).length) > 0) this.#chunk = await this.#more();
  }

  /** A name or a reason, of which no more is kept than could be shown. */
  async string() {
    const length = await this.u32();
    const kept = await this.bytes(Math.min(length, 1024));
    await this.skip(length - kept.length);
    return new TextDecoder().decode(kept);
  }

  /** @param {number} most */
  #take(most) {
    const part = this.#chunk.subarray(0, most);
    this.#chunk = this.#chunk.subarray(part.length);
    return part;
  }
}
