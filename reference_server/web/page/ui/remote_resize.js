// Keeps the desktop's screen at the size of the window, for as long as that is wanted.

/** @import { Size } from "../transport/transport.js" */
/** @import { Screen } from "./screen.js" */
import { toast } from "./toast.js";

const SETTLE_MS = 250;
/** A refusal has no message: the size just stays. */
const ANSWER_MS = 3000;

/** @type {(size: Size) => string} */
const describe = ({ width, height }) => `${width} × ${height}`;

export class RemoteResize {
  #screen;
  #request;
  #active = false;
  #actual = "";
  /** Asking once for each size of our own keeps two viewers from fighting. */
  #asked = "";
  #timer = 0;

  /**
   * @param {Screen} screen
   * @param {(size: Size) => void} request
   */
  constructor(screen, request) {
    this.#screen = screen;
    this.#request = request;
    screen.addEventListener("layout", () => this.#follow());
  }

  /**
   * @param {boolean} active
   * @param {Size} actual
   */
  update(active, actual) {
    this.#active = active;
    this.#actual = describe(actual);
    if (!active) {
      this.#asked = "";
      clearTimeout(this.#timer);
    }
    this.#follow();
  }

  #follow() {
    const { room } = this.#screen;
    const wanted = describe(room);
    if (!this.#active || wanted === this.#asked || room.width < 1 || room.height < 1) return;
    this.#asked = wanted;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      const before = this.#actual;
      if (before === wanted) return;
      this.#request(room);
      this.#timer = setTimeout(() => {
        if (this.#actual === before) toast(`The desktop did not take the size ${wanted}.`);
      }, ANSWER_MS);
    }, SETTLE_MS);
  }
}
