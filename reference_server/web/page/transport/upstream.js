// Upstream Selkies' dialect: H.264 and Opus in binary messages, and the rest as text.

/** @import { Button, Link, Point, Transport, TransportKind } from "./transport.js" */
import { H264Decoder } from "../media/h264.js";
import { cursorShape, point, size, splitFirst } from "./fields.js";
import { SelkiesSession } from "./selkies_session.js";
import { SocketCarrier } from "./socket.js";

const OPUS = 0x01;
const OPUS_HEADER_BYTES = 2;
const JPEG = 0x03;
const H264 = 0x04;
const H264_HEADER_BYTES = 10;

const BUTTON_BITS = { left: 1, middle: 2, right: 4, back: 8, forward: 16 };
/** Down and up share their bits with back and forward; a count of clicks tells them apart. */
const WHEEL_BITS = { down: 8, up: 16, left: 64, right: 128 };

/** @implements {Transport} */
class UpstreamTransport extends SelkiesSession {
  #buttons = 0;
  #video = new H264Decoder({
    draw: (frame) => this.receiver.paint((context) => context.drawImage(frame, 0, 0)),
    done: (id) => this.send(`CLIENT_FRAME_ACK ${id}`),
    needsKeyFrame: () => this.send("REQUEST_KEYFRAME"),
    failed: (detail) => this.end({ cause: "unusable", detail }),
  });

  /** @param {Link} link */
  constructor(link) {
    super(link, (events) => new SocketCarrier(link.locate("api/websockets"), events));
  }

  /** @override */
  close() {
    super.close();
    this.#video.close();
  }

  /**
   * @param {number} keysym
   * @param {boolean} down
   */
  key(keysym, down) {
    this.send(`${down ? "kd" : "ku"},${keysym}`);
  }

  /** @param {Point} position */
  moveTo({ x, y }) {
    this.send(`m,${x},${y},${this.#buttons},0`);
  }

  /** @param {Point} offset */
  moveBy({ x, y }) {
    this.send(`m2,${x},${y},${this.#buttons},0`);
  }

  /**
   * @param {Button} button
   * @param {boolean} down
   */
  button(button, down) {
    if (down) this.#buttons |= BUTTON_BITS[button];
    else this.#buttons &= ~BUTTON_BITS[button];
    this.moveBy({ x: 0, y: 0 });
  }

  /** @param {Point} clicks */
  scroll({ x, y }) {
    if (y) this.#turnWheel(y > 0 ? WHEEL_BITS.down : WHEEL_BITS.up, Math.abs(y));
    if (x) this.#turnWheel(x > 0 ? WHEEL_BITS.right : WHEEL_BITS.left, Math.abs(x));
  }

  /** @param {string} text */
  setClipboard(text) {
    this.sendClipboard(text, { whole: "cw,", start: "cws,1,", chunk: "cwd,1,", finish: "cwe,1" });
  }

  /**
   * @override
   * @param {string} message
   */
  onText(message) {
    const [type, rest] = splitFirst(message);
    if (message === "MODE websockets") {
      this.send(`SETTINGS,${JSON.stringify({ encoder: "h264enc" })}`);
    } else if (message.startsWith("{")) {
      this.#onJson(JSON.parse(message));
    } else if (type === "cursor") {
      const { curdata, hotx, hoty, handle } = JSON.parse(rest);
      this.receiver.cursorShape(handle && curdata ? cursorShape(curdata, hotx, hoty) : null);
    } else if (type === "system") {
      const { action, data } = JSON.parse(rest);
      if (action === "ui_config") this.onConfig(data);
    } else {
      super.onText(message);
    }
  }

  /**
   * @override
   * @param {ArrayBuffer} message
   */
  onBinary(message) {
    const header = new DataView(message);
    if (header.getUint8(0) === OPUS) {
      this.receiver.play(new Uint8Array(message, OPUS_HEADER_BYTES));
    } else if (header.getUint8(0) === H264) {
      const isKey = header.getUint8(1) === 1;
      this.#video.add(header.getUint16(2), isKey, new Uint8Array(message, H264_HEADER_BYTES));
    } else if (header.getUint8(0) === JPEG) {
      this.end({ cause: "unusable", detail: "The server has no H.264 encoder." });
    }
  }

  /** @param {Record<string, unknown>} fields */
  #onJson(fields) {
    if (fields.type === "stream_resolution") {
      this.receiver.resize(size(fields.width, fields.height));
    } else if (fields.type === "pointer") {
      this.receiver.cursorPosition(point(fields.x, fields.y));
    }
  }

  /**
   * @param {number} bit
   * @param {number} clicks
   */
  #turnWheel(bit, clicks) {
    const held = this.#buttons & ~(BUTTON_BITS.back | BUTTON_BITS.forward);
    this.send(`m2,0,0,${held | bit},${clicks}`);
    this.send(`m2,0,0,${held},${clicks}`);
  }
}

/** @type {TransportKind} */
export const upstreamKind = {
  id: "h264",
  label: "H.264 over WebSocket",
  hint: "Video in few bytes; needs HTTPS or localhost",
  lack: H264Decoder.lack,
  open: (link) => new UpstreamTransport(link),
};
