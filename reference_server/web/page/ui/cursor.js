// The desktop's cursor, which is never in the picture. While the user's mouse steers it, it is the
// browser's own cursor and so has no delay. Otherwise it is an image where the server says it is.

/** @import { CursorShape, Point } from "../transport/transport.js" */
/** @import { Screen } from "./screen.js" */
import { find } from "./dom.js";

/** For so long after our own move, another position is taken for a late echo. */
const ECHO_MS = 500;

export class Cursor {
  #screen;
  #image = find("cursor", HTMLImageElement);
  /** @type {CursorShape | null} */
  #shape = null;
  #position = { x: 0, y: 0 };
  #sent = { position: { x: 0, y: 0 }, time: -Infinity };
  #mouseSteers = false;
  #controllable = false;

  /** @param {Screen} screen */
  constructor(screen) {
    this.#screen = screen;
    screen.addEventListener("layout", () => this.#place());
    screen.frame.addEventListener("pointermove", (event) => {
      this.#steer(event.pointerType !== "touch" && !document.pointerLockElement);
    });
    screen.frame.addEventListener("pointerleave", () => this.#steer(false));
    document.addEventListener("pointerlockchange", () => this.#steer(false));
  }

  /** @param {boolean} controllable */
  setControllable(controllable) {
    this.#controllable = controllable;
    this.#restyle();
  }

  /** @param {CursorShape | null} shape */
  setShape(shape) {
    if (shape === this.#shape) return;
    this.#shape = shape;
    if (shape) this.#image.src = `data:image/png;base64,${shape.png}`;
    this.#restyle();
  }

  /** @param {Point} position */
  sent(position) {
    this.#sent = { position, time: performance.now() };
    this.#position = position;
    this.#place();
  }

  /** @param {Point} position */
  reported(position) {
    const { position: sent, time } = this.#sent;
    const isElsewhere = Math.hypot(position.x - sent.x, position.y - sent.y) > 2;
    if (isElsewhere && performance.now() - time > ECHO_MS) this.#steer(false);
    this.#position = position;
    this.#place();
  }

  /** @param {boolean} mouseSteers */
  #steer(mouseSteers) {
    if (mouseSteers === this.#mouseSteers) return;
    this.#mouseSteers = mouseSteers;
    this.#restyle();
  }

  #restyle() {
    const shape = this.#shape;
    const isNative = this.#controllable && this.#mouseSteers;
    const native = shape
      ? `url("${this.#image.src}") ${shape.hotspot.x} ${shape.hotspot.y}, default`
      : "none";
    this.#screen.frame.style.cursor = isNative ? native : "";
    this.#image.hidden = isNative || !shape;
    this.#place();
  }

  #place() {
    if (!this.#shape || this.#image.hidden) return;
    const { scale } = this.#screen;
    const x = Math.round(this.#position.x * scale) - this.#shape.hotspot.x;
    const y = Math.round(this.#position.y * scale) - this.#shape.hotspot.y;
    this.#image.style.transform = `translate(${x}px, ${y}px)`;
  }
}
