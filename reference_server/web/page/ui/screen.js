// The picture, and its size and place in the window.

/** @import { Point, Size } from "../transport/transport.js" */
import { find } from "./dom.js";

/** In CSS pixels for each pixel of the picture. */
const LARGEST_PINCHED_SCALE = 4;

/** @type {(value: number, least: number, most: number) => number} */
const clamp = (value, least, most) => Math.max(least, Math.min(value, most));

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
  #fits = true;
  #zoom = 1;

  constructor() {
    super();
    new ResizeObserver(() => this.#layOut()).observe(this.stage, { box: "border-box" });
  }

  /** @returns {Size} */
  get size() {
    return { width: this.#canvas.width, height: this.#canvas.height };
  }

  /** @returns {Size} */
  get room() {
    const { width, height } = this.stage.getBoundingClientRect();
    return { width: Math.floor(width), height: Math.floor(height) };
  }

  /** @param {boolean} fits Otherwise the picture has its actual size, and scrolls. */
  fit(fits) {
    this.#fits = fits;
    this.#zoom = 1;
    this.#layOut();
  }

  /** @param {Size} size */
  resize({ width, height }) {
    if (width === this.#canvas.width && height === this.#canvas.height) return;
    this.#canvas.width = width;
    this.#canvas.height = height;
    this.#layOut();
  }

  /**
   * @param {CanvasImageSource} image
   * @param {number} y
   */
  draw(image, y) {
    this.#context.drawImage(image, 0, y);
    this.#present(this.#canvas);
  }

  /**
   * Takes the canvas's place until the next `draw`, which saves a copy of each frame.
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
    const unzoomed = this.scale / this.#zoom;
    const least = Math.min(this.#fittingScale() / unzoomed, 1);
    this.#zoom = clamp(this.#zoom * factor, least, Math.max(LARGEST_PINCHED_SCALE / unzoomed, 1));
    this.#layOut();
    const after = this.frame.getBoundingClientRect();
    const growth = after.width / before.width;
    this.stage.scrollBy(
      after.left + (from.x - before.left) * growth - to.x,
      after.top + (from.y - before.top) * growth - to.y,
    );
  }

  /** @param {HTMLElement} surface */
  #present(surface) {
    if (!surface.isConnected) this.#picture.replaceChildren(surface);
    this.frame.hidden &&= false;
  }

  #fittingScale() {
    const { room, size } = this;
    return Math.min(room.width / size.width, room.height / size.height);
  }

  #layOut() {
    const { width, height } = this.size;
    this.scale = (this.#fits ? this.#fittingScale() : 1) * this.#zoom;
    this.frame.style.width = `${Math.round(width * this.scale)}px`;
    this.frame.style.height = `${Math.round(height * this.scale)}px`;
    this.frame.classList.toggle("crisp", Number.isInteger(this.scale * devicePixelRatio));
    this.stage.classList.toggle("scrolls", !this.#fits);
    this.dispatchEvent(new Event("layout"));
  }
}
