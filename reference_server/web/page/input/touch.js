// Fingers. One taps, presses long or drags; two scroll or pinch; three move a zoomed picture.

/** @import { Button, Point } from "../transport/transport.js" */
/** @import { Screen } from "../ui/screen.js" */
/** @import { Controls } from "./controls.js" */

const LONG_PRESS_MS = 600;
const DOUBLE_TAP_MS = 400;
/** In CSS pixels. */
const TAP_SLOP = 10;
const DOUBLE_TAP_SLOP = 24;
const PINCH_SLOP = 16;
const SWIPE_SLOP = 20;
const SWIPE_PER_CLICK = 24;
/** By the number of fingers, from one. @type {Button[]} */
const TAP_BUTTONS = ["left", "right", "middle"];

/** @typedef {{ centre: Point, spread: number }} Hand */

/** @type {(a: Point, b: Point) => number} */
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

export class Touch {
  #screen;
  #controls;
  /** @type {Map<number, Point>} */
  #fingers = new Map();
  /** @type {"undecided" | "drag" | "scroll" | "view" | "over"} */
  #gesture = "over";
  /** Where the gesture began, and once it is decided, where it was last. @type {Hand} */
  #hand = { centre: { x: 0, y: 0 }, spread: 0 };
  #longPress = 0;
  #lastTap = { at: { x: 0, y: 0 }, time: -Infinity };

  /**
   * @param {Screen} screen
   * @param {Controls} controls
   */
  constructor(screen, controls) {
    this.#screen = screen;
    this.#controls = controls;
    const { stage } = screen;
    stage.addEventListener("pointerdown", (event) => this.#onDown(event));
    stage.addEventListener("pointermove", (event) => this.#onMove(event));
    stage.addEventListener("pointerup", (event) => this.#onUp(event));
    stage.addEventListener("pointercancel", (event) => this.#onUp(event));
    stage.addEventListener("contextmenu", (event) => this.#fingers.size && event.preventDefault());
  }

  /** @returns {Hand} */
  #measure() {
    const points = [...this.#fingers.values()];
    /** @param {(point: Point) => number} value */
    const mean = (value) => points.reduce((sum, point) => sum + value(point), 0) / points.length;
    const centre = { x: mean((point) => point.x), y: mean((point) => point.y) };
    return { centre, spread: mean((point) => distance(point, centre)) };
  }

  /** @param {PointerEvent} event */
  #onDown(event) {
    if (event.pointerType !== "touch") return;
    event.preventDefault();
    clearTimeout(this.#longPress);
    this.#fingers.set(event.pointerId, { x: event.clientX, y: event.clientY });
    this.#hand = this.#measure();
    if (this.#fingers.size > 1) {
      if (this.#gesture === "drag") this.#finish();
      return;
    }
    this.#gesture = "undecided";
    this.#longPress = setTimeout(() => {
      this.#click("right", this.#hand.centre);
      this.#finish();
    }, LONG_PRESS_MS);
  }

  /** @param {PointerEvent} event */
  #onMove(event) {
    if (!this.#fingers.has(event.pointerId)) return;
    this.#fingers.set(event.pointerId, { x: event.clientX, y: event.clientY });
    const hand = this.#measure();
    if (this.#gesture === "undecided") this.#decide(hand);
    if (this.#gesture === "undecided") return;

    const { centre, spread } = this.#hand;
    if (this.#gesture === "drag") {
      this.#controls.moveTo(this.#screen.toPicture(hand.centre));
    } else if (this.#gesture === "scroll") {
      // The content follows the fingers.
      this.#controls.scroll({
        x: (centre.x - hand.centre.x) / SWIPE_PER_CLICK,
        y: (centre.y - hand.centre.y) / SWIPE_PER_CLICK,
      });
    } else if (this.#gesture === "view") {
      const pinches = this.#fingers.size === 2 && spread > 0 && hand.spread > 0;
      this.#screen.zoom(pinches ? hand.spread / spread : 1, centre, hand.centre);
    }
    this.#hand = hand;
  }

  /** @param {Hand} hand */
  #decide(hand) {
    const count = this.#fingers.size;
    const { centre, spread } = this.#hand;
    const travel = distance(hand.centre, centre);
    // Fingers report in turn, so in a swipe too the spread changes, though less than the centre.
    const stretch = Math.abs(hand.spread - spread);
    if (count === 2 && stretch > PINCH_SLOP && stretch > 0.8 * travel) {
      this.#gesture = "view";
    } else if (travel <= (count === 1 ? TAP_SLOP : SWIPE_SLOP)) {
      return;
    } else if (count > 2 || !this.#controls.enabled || !this.#screen.contains(centre)) {
      this.#gesture = "view";
    } else {
      this.#gesture = count === 1 ? "drag" : "scroll";
      this.#controls.moveTo(this.#screen.toPicture(centre));
      if (count === 1) this.#controls.button("left", true);
    }
    clearTimeout(this.#longPress);
  }

  /** @param {PointerEvent} event */
  #onUp(event) {
    if (!this.#fingers.has(event.pointerId)) return;
    const button = TAP_BUTTONS[this.#fingers.size - 1];
    if (this.#gesture === "undecided" && event.type === "pointerup" && button) {
      // A finger never lands twice on one pixel, and a double click must.
      const last = this.#lastTap;
      const repeats =
        event.timeStamp - last.time < DOUBLE_TAP_MS &&
        distance(last.at, this.#hand.centre) < DOUBLE_TAP_SLOP;
      this.#lastTap = { at: repeats ? last.at : this.#hand.centre, time: event.timeStamp };
      this.#click(button, this.#lastTap.at);
    }
    this.#fingers.delete(event.pointerId);
    // The finger that stays after a pinch goes on moving the picture.
    if (this.#gesture === "view" && this.#fingers.size > 0) this.#hand = this.#measure();
    else this.#finish();
  }

  /**
   * @param {Button} button
   * @param {Point} at
   */
  #click(button, at) {
    if (!this.#screen.contains(at)) return;
    this.#controls.moveTo(this.#screen.toPicture(at));
    this.#controls.click(button);
  }

  #finish() {
    clearTimeout(this.#longPress);
    if (this.#gesture === "drag") this.#controls.button("left", false);
    this.#gesture = "over";
  }
}
