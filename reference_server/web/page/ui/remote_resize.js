// Keeps the desktop's screen at the size of the window, and gives it its own size back afterwards.

/** @import { Offer, Size } from "../transport/transport.js" */
/** @import { Screen } from "./screen.js" */
import { keepForTab, keptForTab } from "../memory.js";
import { clamp } from "./screen.js";
import { toast } from "./toast.js";

const SETTLE_MS = 250;
/** A refusal has no message: the size just stays. */
const ANSWER_MS = 3000;
const EARLIER = "earlier-size";

/** @type {(size: Size) => string} */
const describe = ({ width, height }) => `${width} × ${height}`;

export class RemoteResize {
  #screen;
  #request;
  /** Null while the desktop cannot be resized. @type {Offer | null} */
  #offer = null;
  /** @type {"none" | "css" | "device"} */
  #pixels = "none";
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
   * @param {Offer | null} offer
   * @param {"none" | "css" | "device"} pixels Which of the window's pixels the screen follows.
   * @param {Size} actual
   */
  update(offer, pixels, actual) {
    this.#offer = offer;
    this.#pixels = pixels;
    this.#actual = describe(actual);
    if (!offer || pixels === "none") {
      this.#asked = "";
      clearTimeout(this.#timer);
    }
    if (offer && pixels === "none") this.#restore();
    this.#follow();
  }

  #restore() {
    const [width, height] = keptForTab(EARLIER).split("×").map(Number);
    keepForTab(EARLIER, "");
    if (height) this.#request({ width, height });
  }

  #follow() {
    if (!this.#offer || this.#pixels === "none") return;
    const { smallest, largest } = this.#offer;
    const room = this.#screen.room(this.#pixels === "device" ? devicePixelRatio : 1);
    if (describe(room) === this.#asked || room.width < 1 || room.height < 1) return;
    this.#asked = describe(room);
    const size = {
      width: clamp(room.width, smallest.width, largest.width),
      height: clamp(room.height, smallest.height, largest.height),
    };
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      if (room.width > size.width || room.height > size.height) {
        toast(`The desktop's screen can be at most ${describe(largest)}.`);
      }
      this.#ask(size);
    }, SETTLE_MS);
  }

  /** @param {Size} size */
  #ask(size) {
    const before = this.#actual;
    if (before === describe(size)) return;
    if (!keptForTab(EARLIER)) keepForTab(EARLIER, before);
    this.#request(size);
    this.#timer = setTimeout(() => {
      if (this.#actual !== before) return;
      toast(`The desktop did not take the size ${describe(size)}. The server's log says why.`);
    }, ANSWER_MS);
  }
}
