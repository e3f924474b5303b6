// RFB over a WebSocket: exact pixels, copies for scrolls, and JPEG only for what moves.

/** @import { Button, Ending, Link, Point, Quality, Size } from "../transport.js" */
/** @import { Transport, TransportKind } from "../transport.js" */
/** @import { ScreenId } from "./update.js" */
import { Pulse } from "../pulse.js";
import { SocketCarrier } from "../socket.js";
import { ProtocolError, Reader, pack, u16, u32 } from "./bytes.js";
import { CutText } from "./cut_text.js";
import { Refusal, shakeHands } from "./handshake.js";
import { Meter } from "./meter.js";
import { Pointer } from "./pointer.js";
import { REPLIT_AUDIO, ReplitAudio } from "./replit_audio.js";
import { ENCODINGS, UpdateReader } from "./update.js";

const [SET_PIXEL_FORMAT, SET_ENCODINGS, REQUEST, KEY, SET_DESKTOP_SIZE] = [0, 2, 3, 4, 251];
const [UPDATE, COLOUR_MAP, BELL, CUT_TEXT] = [0, 1, 2, 3];
const [CONTINUOUS_UPDATES, FENCE] = [150, 248];
const FENCE_REQUEST = 1 << 31;
/** BlockBefore and BlockAfter, which hold since each message is finished before the next. */
const KNOWN_FENCE_FLAGS = 3;
/** The order of an `ImageData`. */
const RGBA = pack(32, 24, 0, 1, u16(255), u16(255), u16(255), 0, 8, 16, 0, 0, 0);

const [JPEG_LEVEL, ZLIB_LEVEL] = [-32, -256];
/** @type {Record<Quality, { levels: number[], soundRate: number }>} */
const QUALITIES = {
  auto: { levels: [JPEG_LEVEL + 6, ZLIB_LEVEL + 2], soundRate: 128 },
  exact: { levels: [ZLIB_LEVEL + 2], soundRate: 128 },
  low: { levels: [JPEG_LEVEL + 2, ZLIB_LEVEL + 6], soundRate: 48 },
};
/** A lesser piece may be an answer that a broken update is swallowing, so it is no sign of life. */
const LEAST_PROGRESS_BYTES = 4096;

/** @implements {Transport} */
class RfbClient {
  #link;
  #carrier;
  #quality;
  /** @type {Uint8Array<ArrayBuffer>[]} */
  #arrived = [];
  #wake = () => {};
  /** @type {Ending | null} */
  #ending = null;
  #closed = false;
  #input = new Reader(() => this.#nextPiece());
  #meter = new Meter();
  /** @type {Pulse | null} */
  #pulse = null;
  #timer = 0;
  #updates;
  #cutText;
  #sound;
  #pointer = new Pointer((message) => this.#sendInput(() => this.#send(message)));
  /** Input waits for the clipboard that went before it. @type {Promise<void> | null} */
  #inputQueue = null;
  #name = "";
  /** @type {ScreenId | null} */
  #screen = null;
  #wantsVideo = true;
  #wantsSound = false;
  #canStream = false;

  /** @param {Link} link */
  constructor(link) {
    const { receiver } = (this.#link = link);
    this.#quality = QUALITIES[link.quality];
    /** @param {Uint8Array<ArrayBuffer>} message */
    const send = (message) => this.#send(message);
    this.#cutText = new CutText(send, receiver.clipboard, link.offer.clipboardLimit);
    this.#sound = new ReplitAudio(send, receiver.play);
    this.#updates = new UpdateReader(this.#input, {
      paint: (stroke) => {
        if (this.#closed) return;
        receiver.paint(stroke);
        this.#meter.painted();
      },
      resize: (size) => {
        if (this.#closed) return;
        receiver.resize(size);
        if (this.#canStream) this.#askForChanges();
        this.#describe();
      },
      layout: (screen) => {
        this.#screen = screen;
        this.#describe();
      },
      rename: (name) => {
        this.#name = name;
        this.#describe();
      },
      cursorShape: receiver.cursorShape,
      cursorPosition: (position) => receiver.cursorPosition((this.#pointer.position = position)),
      offerSound: (codecs) => {
        this.#sound.announce(codecs);
        this.#describe();
      },
      offerButtons: () => (this.#pointer.hasMoreButtons = true),
    });
    this.#carrier = new SocketCarrier(link.locate("websockify"), {
      message: (message) => this.#onMessage(message),
      // What has arrived is read first, since it may say why.
      ended: (ending) => {
        this.#ending = ending;
        this.#wake();
      },
    });
    this.#run().catch((error) => this.#fail(error));
  }

  close() {
    this.#closed = true;
    this.#pulse?.stop();
    clearInterval(this.#timer);
    this.#carrier.close();
  }

  /**
   * @param {number} keysym
   * @param {boolean} down
   */
  key(keysym, down) {
    this.#sendInput(() => this.#send(pack(KEY, Number(down), 0, 0, u32(keysym))));
  }

  /** @param {Point} position */
  moveTo(position) {
    this.#pointer.moveTo(position, this.#updates.size);
  }

  /** @param {Point} offset */
  moveBy({ x, y }) {
    this.moveTo({ x: this.#pointer.position.x + x, y: this.#pointer.position.y + y });
    this.#link.receiver.cursorPosition(this.#pointer.position);
  }

  /**
   * @param {Button} button
   * @param {boolean} down
   */
  button(button, down) {
    this.#pointer.button(button, down);
  }

  /** @param {Point} clicks */
  scroll(clicks) {
    this.#pointer.scroll(clicks);
  }

  /** @param {string} text */
  setClipboard(text) {
    this.#enqueue(() => this.#cutText.offer(text));
  }

  /** @param {Size} size */
  resizeScreen({ width, height }) {
    if (!this.#screen) return;
    const size = pack(u16(width), u16(height));
    const { id, flags } = this.#screen;
    this.#send(pack(SET_DESKTOP_SIZE, 0, size, 1, 0, u32(id), u32(0), size, u32(flags)));
  }

  /** @param {boolean} wanted */
  wantVideo(wanted) {
    this.#wantsVideo = wanted;
    this.#askForChanges();
  }

  /** @param {boolean} wanted */
  wantSound(wanted) {
    this.#wantsSound = wanted;
    this.#sound.want(wanted ? this.#quality.soundRate : 0);
  }

  /** @param {Quality} quality */
  setQuality(quality) {
    if (QUALITIES[quality] === this.#quality) return;
    this.#quality = QUALITIES[quality];
    this.#listEncodings();
    this.wantSound(this.#wantsSound);
  }

  /** @param {Uint8Array<ArrayBuffer>} message */
  #send(message) {
    this.#carrier.send(message);
  }

  /** @param {() => void} step */
  #sendInput(step) {
    if (this.#inputQueue) this.#enqueue(step);
    else step();
  }

  /** @param {() => void | Promise<void>} step */
  #enqueue(step) {
    const queue = (this.#inputQueue ?? Promise.resolve()).then(step).finally(() => {
      if (this.#inputQueue === queue) this.#inputQueue = null;
    });
    this.#inputQueue = queue;
  }

  /** @param {string | ArrayBuffer} message */
  #onMessage(message) {
    if (typeof message === "string") {
      this.#fail(new ProtocolError("text in place of RFB"));
      return;
    }
    this.#meter.bytes += message.byteLength;
    if (message.byteLength >= LEAST_PROGRESS_BYTES) this.#pulse?.heard();
    this.#arrived.push(new Uint8Array(message));
    this.#wake();
  }

  async #nextPiece() {
    for (;;) {
      const piece = this.#arrived.shift();
      if (piece) return piece;
      if (this.#ending) throw this.#ending;
      await new Promise((resolve) => (this.#wake = () => resolve(null)));
    }
  }

  /** @param {Ending | Error} error */
  #fail(error) {
    if (this.#closed) return;
    this.close();
    if (!(error instanceof Error)) {
      this.#link.ended(error);
    } else if (error instanceof Refusal) {
      this.#link.ended({ cause: "denied", detail: error.message });
    } else {
      const isTheirs = error instanceof ProtocolError;
      const detail = isTheirs ? `The server sent ${error.message}.` : String(error);
      this.#link.ended({ cause: "unusable", detail });
    }
  }

  #describe() {
    if (this.#closed) return;
    const { viewOnly, resizable, clipboardLimit } = this.#link.offer;
    this.#link.receiver.describe({
      name: this.#name,
      viewOnly,
      hasSound: this.#sound.offered,
      resizable: resizable && this.#screen !== null,
      clipboardLimit,
      screen: this.#updates.size,
    });
  }

  #listEncodings() {
    const encodings = [...Object.values(ENCODINGS), ...this.#quality.levels];
    this.#send(pack(SET_ENCODINGS, 0, u16(encodings.length), encodings.flatMap(u32)));
  }

  /**
   * @param {number} type
   * @param {boolean} flag
   */
  #sendForScreen(type, flag) {
    const { width, height } = this.#updates.size;
    this.#send(pack(type, Number(flag), u32(0), u16(width), u16(height)));
  }

  #askForChanges() {
    if (this.#canStream) this.#sendForScreen(CONTINUOUS_UPDATES, this.#wantsVideo);
    else if (this.#wantsVideo) this.#sendForScreen(REQUEST, true);
  }

  async #run() {
    const { size, name } = await shakeHands(this.#input, (message) => this.#send(message));
    this.#name = name;
    this.#updates.resize(size);
    this.#send(pack(SET_PIXEL_FORMAT, 0, 0, 0, RGBA));
    this.#listEncodings();
    this.#sendForScreen(REQUEST, false);
    this.#timer = setInterval(() => this.#everySecond(), 1000);
    while (!this.#closed) {
      await this.#read(await this.#input.u8());
      this.#pulse?.heard();
    }
  }

  #everySecond() {
    this.#link.receiver.statistics(this.#meter.take());
    this.#sound.retry();
    if (!this.#pulse) return;
    this.#meter.probed();
    this.#sendFence(FENCE_REQUEST, []);
  }

  /** @param {number} type */
  async #read(type) {
    if (type === UPDATE) {
      await this.#updates.read();
      if (!this.#canStream) this.#askForChanges();
    } else if (type === FENCE) {
      await this.#readFence();
    } else if (type === REPLIT_AUDIO) {
      await this.#sound.read(this.#input);
    } else if (type === CUT_TEXT) {
      await this.#cutText.read(this.#input);
    } else if (type === CONTINUOUS_UPDATES) {
      if (this.#canStream) return;
      this.#canStream = true;
      this.#askForChanges();
    } else if (type === COLOUR_MAP) {
      await this.#input.skip(6 * (await this.#input.fields(5)).getUint16(3));
    } else if (type !== BELL) {
      throw new ProtocolError(`a message of the unknown type ${type}`);
    }
  }

  async #readFence() {
    const header = await this.#input.fields(8);
    const flags = header.getInt32(3);
    const payload = await this.#input.bytes(header.getUint8(7));
    if (flags & FENCE_REQUEST) this.#sendFence(flags & KNOWN_FENCE_FLAGS, payload);
    else this.#meter.answered();
    // Only a server with fences can be asked whether it is still there.
    if (!this.#closed) this.#pulse ??= new Pulse(this.#link.receiver, (end) => this.#fail(end));
  }

  /**
   * @param {number} flags
   * @param {ArrayLike<number>} payload
   */
  #sendFence(flags, payload) {
    this.#send(pack(FENCE, 0, 0, 0, u32(flags), payload.length, payload));
  }
}

/** @type {TransportKind} */
export const rfbKind = {
  id: "rfb",
  label: "RFB",
  hint: "Exact text in few bytes; works through any proxy",
  hasQualities: true,
  lack: async () =>
    typeof DecompressionStream === "undefined" ? "This browser is too old to inflate data." : "",
  open: (link) => new RfbClient(link),
};
