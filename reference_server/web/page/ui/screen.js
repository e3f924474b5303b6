// The picture, and its size and place in the window.

/** @import { Point, Size } from "../transport/transport.js" */
import { find } from "./dom.js";

/** In CSS pixels for each pixel of the picture. */
const LARGEST_PINCHED_SCALE = 4;
/** The share of the view that is kept between the last touch and each edge. */
const TOUCH_MARGIN = 0.2;

/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

/** Fires `layout` when the picture or its room has changed in size. */
export class Screen extends EventTarget {
  stage = find("stage", HTMLElement);
  frame = find("frame", HTMLElement);
  /** CSS pixels for each pixel of the picture. */
  scale = 1;
  #picture = find("picture", HTMLElement);
  #canvas = find("canvas", HTMLCanvasElement);
  #context = /** @type {CanvasRenderingContext2D} */ (
    this.#canvas.getContext("2d", { alpha: false })
  );
  #keyboard = find("keyboard", HTMLElement);
  #fits = true;
  /** The scale that fingers have chosen, or 0. */
  #pinched = 0;
  // Pixels of the picture, which stay in view when its room changes.
  /** @type {Point | null} */
  #middle = null;
  /** @type {Point | null} */
  #lastTouch = null;

  constructor() {
    super();
    const observer = new ResizeObserver(() => {
      this.#layOut();
      this.#restoreView();
    });
    observer.observe(this.stage, { box: "border-box" });
    this.#followDensity();
  }

  /** @returns {Size} */
  get size() {
    return { width: this.#canvas.width, height: this.#canvas.height };
  }

  /** Whether part of the picture is out of view. */
  get overflows() {
    const { scrollWidth, scrollHeight, clientWidth, clientHeight } = this.stage;
    return scrollWidth > clientWidth + 1 || scrollHeight > clientHeight + 1;
  }

  /**
   * The room for the picture, as it is without the on-screen keyboard.
   * @param {number} density Pixels for each CSS pixel.
   * @returns {Size}
   */
  room(density) {
    const { width, height } = this.stage.getBoundingClientRect();
    /** @param {number} side Layout has rounded it to a 60th or 64th. */
    const whole = (side) => Math.floor(side * density + 0.05);
    const covered = this.#keyboard.getBoundingClientRect().height;
    return { width: whole(width), height: whole(height + covered) };
  }

  /** @param {boolean} fits Otherwise each pixel is one of the device's, and the picture scrolls. */
  fit(fits) {
    this.#fits = fits;
    this.#pinched = 0;
    this.#middle = null;
    this.#layOut();
  }

  /** @param {Size} size */
  resize({ width, height }) {
    if (width === this.#canvas.width && height === this.#canvas.height) return;
    this.#canvas.width = width;
    this.#canvas.height = height;
    this.#middle = this.#lastTouch = null;
    this.#layOut();
  }

  /** @param {(context: CanvasRenderingContext2D) => void} stroke */
  paint(stroke) {
    stroke(this.#context);
    this.#present(this.#canvas);
  }

  /**
   * Takes the canvas's place until the next `paint`, which saves a copy of each frame.
   * @param {HTMLVideoElement} video
   */
  show(video) {
    this.#present(video);
    video.play().catch((error) => console.warn("The video does not play:", error));
  }

  /** @param {Point} inWindow */
  contains({ x, y }) {
    const box = this.frame.getBoundingClientRect();
    return x >= box.left && x < box.right && y >= box.top && y < box.bottom;
  }

  /**
   * The nearest pixel of the picture.
   * @param {Point} inWindow
   * @returns {Point}
   */
  toPicture({ x, y }) {
    const box = this.frame.getBoundingClientRect();
    const { width, height } = this.size;
    return {
      x: clamp(Math.floor(((x - box.left) * width) / box.width), 0, width - 1),
      y: clamp(Math.floor(((y - box.top) * height) / box.height), 0, height - 1),
    };
  }

  /**
   * Zooms, and brings what was at `from` in the window to `to`.
   * @param {number} factor
   * @param {Point} from
   * @param {Point} to
   */
  zoom(factor, from, to) {
    const before = this.frame.getBoundingClientRect();
    if (factor !== 1) {
      const fitting = this.#fittingScale();
      const scale = Math.min(this.scale * factor, Math.max(LARGEST_PINCHED_SCALE, fitting));
      this.#pinched = this.#fits && scale <= fitting ? 0 : scale;
    }
    this.#layOut();
    const after = this.frame.getBoundingClientRect();
    const growth = after.width / before.width;
    this.stage.scrollBy(
      after.left + (from.x - before.left) * growth - to.x,
      after.top + (from.y - before.top) * growth - to.y,
    );
    const view = this.stage.getBoundingClientRect();
    this.#middle = this.toPicture({ x: view.x + view.width / 2, y: view.y + view.height / 2 });
    this.#lastTouch = null;
  }

  /** @param {Point} inWindow */
  keepInView(inWindow) {
    this.#lastTouch = this.toPicture(inWindow);
  }

  #restoreView() {
    const { stage, scale } = this;
    const { clientWidth: width, clientHeight: height } = stage;
    if (this.#middle) {
      stage.scrollTo(this.#middle.x * scale - width / 2, this.#middle.y * scale - height / 2);
    }
    if (!this.#lastTouch) return;
    /** @type {(offset: number, pixel: number, side: number) => number} */
    const showing = (offset, pixel, side) =>
      clamp(offset, pixel * scale - side * (1 - TOUCH_MARGIN), pixel * scale - side * TOUCH_MARGIN);
    stage.scrollTo(
      showing(stage.scrollLeft, this.#lastTouch.x, width),
      showing(stage.scrollTop, this.#lastTouch.y, height),
    );
  }

  /** The density changes with the browser's zoom, and on another monitor. */
  #followDensity() {
    const changed = () => {
      this.#layOut();
      this.#followDensity();
    };
    const query = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
    query.addEventListener("change", changed, { once: true });
  }

  /** @param {HTMLElement} surface */
  #present(surface) {
    if (!surface.isConnected) this.#picture.replaceChildren(surface);
    this.frame.hidden &&= false;
  }

  /** Under fingers the keyboard covers the picture, which would otherwise become too small. */
  #fittingScale() {
    const { size } = this;
    const room = this.room(devicePixelRatio);
    if (!matchMedia("(pointer: coarse)").matches) {
      room.height -= Math.ceil(this.#keyboard.offsetHeight * devicePixelRatio);
    }
    return Math.min(room.width / size.width, room.height / size.height) / devicePixelRatio;
  }

  #layOut() {
    const { width, height } = this.size;
    const fitting = this.#fittingScale();
    const usual = this.#fits ? fitting : 1 / devicePixelRatio;
    this.scale = this.#pinched ? Math.max(this.#pinched, Math.min(usual, fitting)) : usual;
    const density = this.scale * devicePixelRatio;
    this.frame.style.width = `${Math.round(width * density) / devicePixelRatio}px`;
    this.frame.style.height = `${Math.round(height * density) / devicePixelRatio}px`;
    this.frame.classList.toggle("crisp", Math.abs(density - Math.round(density)) < 1e-6);
    this.stage.classList.toggle("scrolls", !this.#fits);
    this.dispatchEvent(new Event("layout"));
  }
}
