// The Tight encoding, for pixels of red, green and blue in three bytes.

/** @import { Reader } from "./bytes.js" */
/** @import { Area, Stroke } from "./update.js" */
import { decodeJpeg } from "../../media/jpeg.js";
import { ProtocolError } from "./bytes.js";
import { Inflater } from "./inflater.js";

const FILL = 8;
const JPEG = 9;
const WITHOUT_ZLIB = 10;
const HAS_FILTER = 4;
const [COPY, PALETTE, GRADIENT] = [0, 1, 2];
const SHORTEST_COMPRESSED = 12;
const OPAQUE = 0xff00_0000;

/** @param {Reader} input */
async function readCompact(input) {
  let length = 0;
  for (const shift of [0, 7, 14]) {
    const byte = await input.u8();
    length |= (shift === 14 ? byte : byte & 127) << shift;
    if (byte < 128) break;
  }
  return input.bytes(length);
}

/**
 * @param {Uint8Array} data
 * @param {Uint32Array} pixels
 */
function widen(data, pixels) {
  for (let at = 0, from = 0; at < pixels.length; at++, from += 3) {
    pixels[at] = data[from] | (data[from + 1] << 8) | (data[from + 2] << 16) | OPAQUE;
  }
  return pixels;
}

/**
 * @param {Uint8Array} indices
 * @param {Uint32Array} palette
 * @param {Uint32Array} pixels
 */
function lookUp(indices, palette, pixels) {
  for (let at = 0; at < pixels.length; at++) pixels[at] = palette[indices[at]];
}

/**
 * @param {Uint8Array} bits Each row has whole bytes.
 * @param {Uint32Array} palette
 * @param {Uint32Array} pixels
 * @param {number} width
 */
function lookUpBits(bits, palette, pixels, width) {
  for (let at = 0, row = 0; at < pixels.length; row += (width + 7) >> 3) {
    for (let x = 0; x < width; x++) pixels[at++] = palette[(bits[row + (x >> 3)] >> (~x & 7)) & 1];
  }
}

/**
 * @param {Uint8Array} data
 * @param {number} width
 */
function undoGradient(data, width) {
  const row = 3 * width;
  for (let at = 0; at < data.length; at++) {
    const above = at < row ? 0 : data[at - row];
    const change = at % row < 3 ? 0 : data[at - 3] - (at < row ? 0 : data[at - row - 3]);
    data[at] += Math.max(0, Math.min(above + change, 255));
  }
}

/**
 * @param {Uint8Array<ArrayBuffer>} data
 * @param {Area} area
 * @returns {Promise<Stroke>}
 */
async function jpegStroke(data, { x, y, width, height }) {
  const image = await decodeJpeg(data).catch(() => {
    throw new ProtocolError("a JPEG image that cannot be decoded");
  });
  return (context) => {
    context.drawImage(image, 0, 0, width, height, x, y, width, height);
    if ("close" in image) image.close();
  };
}

export class Tight {
  #input;
  /** @type {(Inflater | null)[]} */
  #streams = [null, null, null, null];

  /** @param {Reader} input */
  constructor(input) {
    this.#input = input;
  }

  /**
   * @param {Area} area
   * @param {(stroke: Stroke | Promise<Stroke>) => void} add
   */
  async read(area, add) {
    const { x, y, width, height } = area;
    const control = await this.#input.u8();
    const kind = control >> 4;
    for (let id = 0; id < 4; id++) if (control & (1 << id)) this.#streams[id] = null;
    if (kind === FILL) {
      const colour = `rgb(${(await this.#input.bytes(3)).join()})`;
      add((context) => {
        context.fillStyle = colour;
        context.fillRect(x, y, width, height);
      });
    } else if (kind === JPEG) {
      add(jpegStroke(await readCompact(this.#input), area));
    } else if (kind < FILL || (kind & ~HAS_FILTER) === WITHOUT_ZLIB) {
      const pixels = await this.#readBasic(kind, area);
      if (pixels.length === 0) return;
      const image = new ImageData(new Uint8ClampedArray(pixels.buffer), width);
      add((context) => context.putImageData(image, x, y));
    } else {
      throw new ProtocolError(`a Tight rectangle of the unknown kind ${kind}`);
    }
  }

  /**
   * @param {number} kind
   * @param {Area} area
   */
  async #readBasic(kind, { width, height }) {
    const filter = kind & HAS_FILTER ? await this.#input.u8() : COPY;
    const pixels = new Uint32Array(width * height);
    if (filter === PALETTE) {
      const count = (await this.#input.u8()) + 1;
      const palette = new Uint32Array(256).fill(OPAQUE);
      widen(await this.#input.bytes(3 * count), palette.subarray(0, count));
      const rowBytes = count === 2 ? (width + 7) >> 3 : width;
      const data = await this.#readData(kind, rowBytes * height);
      if (count === 2) lookUpBits(data, palette, pixels, width);
      else lookUp(data, palette, pixels);
    } else if (filter === COPY || filter === GRADIENT) {
      const data = await this.#readData(kind, 3 * pixels.length);
      if (filter === GRADIENT) undoGradient(data, width);
      widen(data, pixels);
    } else {
      throw new ProtocolError(`a Tight rectangle with the unknown filter ${filter}`);
    }
    return pixels;
  }

  /**
   * @param {number} kind
   * @param {number} length
   */
  async #readData(kind, length) {
    if (length < SHORTEST_COMPRESSED) return this.#input.bytes(length);
    const packed = await readCompact(this.#input);
    if (kind >= WITHOUT_ZLIB) {
      if (packed.length === length) return packed;
      throw new ProtocolError("pixels that do not fit their rectangle");
    }
    const stream = (this.#streams[kind & 3] ??= new Inflater());
    stream.feed(packed);
    const data = await stream.bytes(length);
    if (!stream.drained) throw new ProtocolError("more pixels than their rectangle holds");
    return data;
  }
}
