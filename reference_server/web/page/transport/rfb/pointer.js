// RFB has one message for the pointer, with its position and all of its buttons.

/** @import { Button, Point, Size } from "../transport.js" */
import { pack, u16 } from "./bytes.js";

const POINTER_EVENT = 5;
const BUTTON_BITS = { left: 1, middle: 2, right: 4, back: 0x80, forward: 0x100 };
const WHEEL_BITS = { up: 8, down: 16, left: 32, right: 64 };
const HAS_MORE = 0x80;

export class Pointer {
  position = { x: 0, y: 0 };
  /** Whether the server takes the back and forward buttons. */
  hasMoreButtons = false;
  #send;
  #buttons = 0;

  /** @param {(message: Uint8Array<ArrayBuffer>) => void} send */
  constructor(send) {
    this.#send = send;
  }

  /**
   * @param {Point} position
   * @param {Size} screen
   */
  moveTo({ x, y }, { width, height }) {
    this.position = {
      x: Math.max(Math.min(x, width - 1), 0),
      y: Math.max(Math.min(y, height - 1), 0),
    };
    this.#report(this.#buttons);
  }

  /**
   * @param {Button} button
   * @param {boolean} down
   */
  button(button, down) {
    if (down) this.#buttons |= BUTTON_BITS[button];
    else this.#buttons &= ~BUTTON_BITS[button];
    this.#report(this.#buttons);
  }

  /** @param {Point} clicks */
  scroll({ x, y }) {
    this.#turn(y > 0 ? WHEEL_BITS.down : WHEEL_BITS.up, Math.abs(y));
    this.#turn(x > 0 ? WHEEL_BITS.right : WHEEL_BITS.left, Math.abs(x));
  }

  /**
   * @param {number} bit
   * @param {number} clicks
   */
  #turn(bit, clicks) {
    for (let click = 0; click < clicks; click++) {
      this.#report(this.#buttons | bit);
      this.#report(this.#buttons);
    }
  }

  /** @param {number} buttons */
  #report(buttons) {
    const more = this.hasMoreButtons && buttons >= HAS_MORE ? [buttons >> 7] : [];
    const first = (buttons % HAS_MORE) | (more.length > 0 ? HAS_MORE : 0);
    this.#send(pack(POINTER_EVENT, first, u16(this.position.x), u16(this.position.y), more));
  }
}
