// Reads a FramebufferUpdate, and draws it in one go, so that no half of it is ever seen.

/** @import { CursorShape, Point, Size } from "../transport.js" */
/** @import { Reader } from "./bytes.js" */
import { LARGEST_SIDE } from "../fields.js";
import { ProtocolError } from "./bytes.js";
import { Tight } from "./tight.js";

/**
 * @typedef {Point & Size} Area
 * @typedef {(context: CanvasRenderingContext2D) => void} Stroke
 * @typedef {{ id: number, flags: number }} ScreenId
 *
 * @typedef {object} UpdateTarget
 * @property {(stroke: Stroke) => void} paint
 * @property {(size: Size) => void} resize
 * @property {(screen: ScreenId) => void} layout
 * @property {(name: string) => void} rename
 * @property {(shape: CursorShape | null) => void} cursorShape
 * @property {(position: Point) => void} cursorPosition
 * @property {(codecs: number[]) => void} offerSound
 * @property {() => void} offerButtons
 */

export const ENCODINGS = {
  copyRect: 1,
  tight: 7,
  raw: 0,
  withoutZlib: -317,
  lastRect: -224,
  desktopSize: -223,
  layout: -308,
  desktopName: -307,
  cursor: 0x574d_5664,
  cursorPosition: 0x574d_5666,
  moreButtons: -316,
  replitAudio: 0x5270_6c41,
  fence: -312,
  continuousUpdates: -313,
  extendedClipboard: 0xc0a1_e5ce | 0,
};
const OWN_REQUEST = 1;
const LARGEST_CURSOR_SIDE = 1024;
/** An update that covers the screen more often than this is drawn in parts, to bound its memory. */
const MOST_SCREENS_HELD = 2;

/**
 * @param {Uint8Array} bytes
 * @param {number} width
 */
function imageOf(bytes, width) {
  return new ImageData(new Uint8ClampedArray(bytes), width);
}

/** @param {ImageData} image */
function pngOf(image) {
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [image.width, image.height];
  canvas.getContext("2d", { willReadFrequently: true })?.putImageData(image, 0, 0);
  return canvas.toDataURL().replace(/^.*,/, "");
}

export class UpdateReader {
  size = { width: 0, height: 0 };
  #input;
  #target;
  #tight;
  /** @type {(Stroke | Promise<Stroke>)[]} */
  #strokes = [];
  #heldPixels = 0;
  #scratch = /** @type {CanvasRenderingContext2D} */ (
    document.createElement("canvas").getContext("2d", { alpha: false })
  );

  /**
   * @param {Reader} input
   * @param {UpdateTarget} target
   */
  constructor(input, target) {
    this.#input = input;
    this.#target = target;
    this.#tight = new Tight(input);
  }

  /** @param {Size} size */
  resize({ width, height }) {
    if (Math.max(width, height) > LARGEST_SIDE) {
      throw new ProtocolError(`a screen of ${width} × ${height}, which is too large to show`);
    }
    if (width === this.size.width && height === this.size.height) return;
    this.size = { width, height };
    this.#target.resize(this.size);
  }

  async read() {
    for (let left = (await this.#input.fields(3)).getUint16(1); left > 0; left--) {
      const header = await this.#input.fields(12);
      const [x, y, width, height] = [0, 2, 4, 6].map((at) => header.getUint16(at));
      const encoding = header.getInt32(8);
      if (encoding === ENCODINGS.lastRect) break;
      await this.#readRectangle({ x, y, width, height }, encoding);
      if (this.#heldPixels > MOST_SCREENS_HELD * this.size.width * this.size.height) {
        await this.#draw();
      }
    }
    await this.#draw();
  }

  /**
   * @param {Area} area
   * @param {number} encoding
   */
  async #readRectangle(area, encoding) {
    switch (encoding) {
      case ENCODINGS.tight:
        return this.#tight.read(this.#claim(area), (stroke) => this.#add(stroke));
      case ENCODINGS.copyRect:
        return this.#readCopy(this.#claim(area));
      case ENCODINGS.raw:
        return this.#readRaw(this.#claim(area));
      case ENCODINGS.desktopSize:
        await this.#draw();
        return this.resize(area);
      case ENCODINGS.layout:
        return this.#readLayout(area);
      case ENCODINGS.desktopName:
        return this.#target.rename(await this.#input.string());
      case ENCODINGS.cursor:
        return this.#target.cursorShape(await this.#readCursor(area));
      case ENCODINGS.cursorPosition:
        return this.#target.cursorPosition({ x: area.x, y: area.y });
      case ENCODINGS.moreButtons:
        return this.#target.offerButtons();
      case ENCODINGS.replitAudio:
        return this.#target.offerSound(await this.#readCodecs());
      default:
        throw new ProtocolError(`a rectangle in encoding ${encoding}, which was not asked for`);
    }
  }

  /** @param {Area} area */
  #claim(area) {
    const { x, y, width, height } = area;
    if (x + width > this.size.width || y + height > this.size.height) {
      throw new ProtocolError("a rectangle that reaches outside the screen");
    }
    this.#heldPixels += width * height;
    return area;
  }

  /** @param {Stroke | Promise<Stroke>} stroke */
  #add(stroke) {
    // Its failure is taken up in `#draw`.
    if (stroke instanceof Promise) stroke.catch(() => {});
    this.#strokes.push(stroke);
  }

  async #draw() {
    const strokes = await Promise.all(this.#strokes.splice(0));
    this.#heldPixels = 0;
    if (strokes.length === 0) return;
    this.#target.paint((context) => strokes.forEach((each) => each(context)));
  }

  /** @param {Area} area */
  async #readCopy({ x, y, width, height }) {
    const source = await this.#input.fields(4);
    const from = this.#claim({ x: source.getUint16(0), y: source.getUint16(2), width, height });
    this.#heldPixels -= width * height;
    if (width * height === 0) return;
    this.#add((context) => {
      // A canvas that is drawn onto itself is first cloned whole, which takes three times as long.
      const { canvas } = this.#scratch;
      if (canvas.width < width) canvas.width = this.size.width;
      if (canvas.height < height) canvas.height = this.size.height;
      this.#scratch.drawImage(context.canvas, from.x, from.y, width, height, 0, 0, width, height);
      context.drawImage(canvas, 0, 0, width, height, x, y, width, height);
    });
  }

  /** @param {Area} area */
  async #readRaw({ x, y, width, height }) {
    if (width * height === 0) return;
    const image = imageOf(await this.#input.bytes(4 * width * height), width);
    for (let at = 3; at < image.data.length; at += 4) image.data[at] = 255;
    this.#add((context) => context.putImageData(image, x, y));
  }

  /** @param {Area} area Its position has the reason and the status. */
  async #readLayout(area) {
    const count = (await this.#input.bytes(4))[0];
    const screens = await this.#input.fields(16 * count);
    if (area.x === OWN_REQUEST && area.y !== 0) return;
    await this.#draw();
    if (count > 0) this.#target.layout({ id: screens.getUint32(0), flags: screens.getUint32(12) });
    this.resize(area);
  }

  /**
   * @param {Area} area
   * @returns {Promise<CursorShape | null>}
   */
  async #readCursor({ x, y, width, height }) {
    if (Math.max(width, height) > LARGEST_CURSOR_SIDE) {
      throw new ProtocolError(`a cursor of ${width} × ${height}`);
    }
    const hasAlpha = (await this.#input.bytes(2))[0] === 1;
    const mask = await this.#input.bytes(hasAlpha ? 0 : 4 * width * height);
    const colours = await this.#input.bytes(4 * width * height);
    // A page cannot invert what lies under its cursor, so those pixels are left out too.
    for (let at = 0; at < mask.length; at += 4) colours[at + 3] = mask[at] ? 0 : 255;
    const isVisible = colours.some((value, at) => at % 4 === 3 && value > 0);
    return isVisible ? { png: pngOf(imageOf(colours, width)), hotspot: { x, y } } : null;
  }

  async #readCodecs() {
    const count = (await this.#input.fields(4)).getUint16(2);
    const codecs = await this.#input.fields(2 * count);
    return Array.from({ length: count }, (_, at) => codecs.getUint16(2 * at));
  }
}
