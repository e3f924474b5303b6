// The Selkies document's dialect: all text. On a WebSocket it has JPEG stripes and Opus too.

/** @import { Button, CursorShape, Point, Transport, TransportKind } from "./transport.js" */
import { StripeDecoder } from "../media/stripes.js";
import { cursorShape, fromBase64, pixels, point, size, splitFirst } from "./fields.js";
import { SelkiesSession } from "./selkies_session.js";
import { SocketCarrier } from "./socket.js";

const BUTTONS = { left: 1, middle: 2, right: 3, back: 8, forward: 9 };
const UNITS_PER_CLICK = 120;
const OPUS_HEAD_BASE64 = "T3B1c0hlYW";

/** @implements {Transport} */
export class DocumentTransport extends SelkiesSession {
  #stripes = new StripeDecoder((image, y) => {
    this.receiver.paint((context) => context.drawImage(image, 0, y));
  });
  /** @type {CursorShape | null} */
  #shape = null;

  /** @override */
  close() {
    super.close();
    this.#stripes.discard();
  }

  /**
   * @param {number} keysym
   * @param {boolean} down
   */
  key(keysym, down) {
    this.send(`k,${keysym},${Number(down)}`);
  }

  /** @param {Point} position */
  moveTo({ x, y }) {
    this.send(`m,${x},${y}`);
  }

  /** @param {Point} offset */
  moveBy({ x, y }) {
    this.send(`m2,${x},${y}`);
  }

  /**
   * @param {Button} button
   * @param {boolean} down
   */
  button(button, down) {
    this.send(`b,${BUTTONS[button]},${Number(down)}`);
  }

  /** @param {Point} clicks */
  scroll({ x, y }) {
    this.send(`w,${x * UNITS_PER_CLICK},${y * UNITS_PER_CLICK}`);
  }

  /** @param {string} text */
  setClipboard(text) {
    this.sendClipboard(text, {
      whole: "c,",
      start: "clipboard_start,text/plain,",
      chunk: "clipboard_data,",
      finish: "clipboard_finish",
    });
  }

  /**
   * @override
   * @param {string} message
   */
  onText(message) {
    const [type, rest] = splitFirst(message);
    if (type === "s") {
      const [y, height, jpeg] = rest.split(",");
      this.#stripes.add(pixels(y), pixels(height), fromBase64(jpeg));
    } else if (type === "a") {
      if (!rest.startsWith(OPUS_HEAD_BASE64)) this.receiver.play(fromBase64(rest));
    } else if (type === "cursor") {
      this.#onCursor(JSON.parse(rest));
    } else if (type === "system") {
      this.#onSystem(...splitFirst(rest));
    } else {
      super.onText(message);
    }
  }

  /** @param {Record<string, unknown>} cursor */
  #onCursor(cursor) {
    if (cursor.image) this.#shape = cursorShape(cursor.image, cursor.hotspot_x, cursor.hotspot_y);
    this.receiver.cursorShape(cursor.visible === false ? null : this.#shape);
    this.receiver.cursorPosition(point(cursor.x, cursor.y));
  }

  /**
   * @param {string} action
   * @param {string} data
   */
  #onSystem(action, data) {
    if (action === "resolution") {
      const [width, height] = data.split("x");
      this.receiver.resize(size(width, height));
      this.#stripes.discard();
    } else if (action === "ui_config") {
      this.onConfig(JSON.parse(data));
    } else if (action === "reload") {
      location.reload();
    }
  }
}

/** @type {TransportKind} */
export const documentKind = {
  id: "jpeg",
  label: "JPEG over WebSocket",
  hint: "Works in any browser; takes the most data",
  lack: async () => "",
  open: (link) =>
    new DocumentTransport(link, (events) => new SocketCarrier(link.locate("./"), events)),
};
