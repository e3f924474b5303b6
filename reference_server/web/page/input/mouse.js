// Mouse, pen and wheel, with the pointer free or locked.

/** @import { Button } from "../transport/transport.js" */
/** @import { Screen } from "../ui/screen.js" */
/** @import { Controls } from "./controls.js" */

/** In the order of the bits of `PointerEvent.buttons`. @type {Button[]} */
const BUTTONS = ["left", "right", "middle", "back", "forward"];
/** By `WheelEvent.deltaMode`: pixels, lines, pages. */
const DELTA_PER_CLICK = [40, 3, 1];
const LEGACY_DELTA_PER_CLICK = 120;

/**
 * A notch is a different number of pixels on each system, but always 120 in the legacy fields.
 * @param {WheelEvent & { wheelDeltaX?: number, wheelDeltaY?: number }} event
 */
function wheelClicks(event) {
  const perClick = DELTA_PER_CLICK[event.deltaMode];
  /** @type {(delta: number, legacy?: number) => number} */
  const clicks = (delta, legacy) =>
    legacy && legacy % LEGACY_DELTA_PER_CLICK === 0
      ? (Math.sign(delta) * Math.abs(legacy)) / LEGACY_DELTA_PER_CLICK
      : delta / perClick;
  return { x: clicks(event.deltaX, event.wheelDeltaX), y: clicks(event.deltaY, event.wheelDeltaY) };
}

/**
 * @param {Screen} screen
 * @param {Controls} controls
 */
export function attachMouse(screen, controls) {
  const { frame } = screen;

  /** @param {PointerEvent} event */
  function follow(event) {
    if (event.pointerType === "touch" || !controls.enabled) return;
    if (document.pointerLockElement !== frame) {
      if (event.type === "pointerdown") frame.setPointerCapture(event.pointerId);
      controls.moveTo(screen.toPicture({ x: event.clientX, y: event.clientY }));
    } else if (event.type === "pointermove") {
      controls.moveBy({ x: event.movementX, y: event.movementY });
    }

    // A second button comes as a move. A drag that began outside presses nothing.
    if (event.button < 0 && event.buttons !== 0) return;
    BUTTONS.forEach((button, bit) => controls.button(button, (event.buttons & (1 << bit)) !== 0));
  }
  frame.addEventListener("pointerdown", follow);
  frame.addEventListener("pointermove", follow);
  frame.addEventListener("pointerup", follow);
  frame.addEventListener("pointercancel", (event) => {
    if (event.pointerType !== "touch") controls.releaseAll();
  });

  // Otherwise the browser takes the focus, opens its menu, or goes back a page.
  for (const type of ["mousedown", "mouseup", "auxclick", "contextmenu"]) {
    frame.addEventListener(type, (event) => controls.enabled && event.preventDefault());
  }

  /** @param {WheelEvent} event */
  function turn(event) {
    if (!controls.enabled) return;
    event.preventDefault();
    // Firefox may tell of the move that led here only afterwards.
    if (document.pointerLockElement !== frame) {
      controls.moveTo(screen.toPicture({ x: event.clientX, y: event.clientY }));
    }
    controls.scroll(wheelClicks(event));
  }
  frame.addEventListener("wheel", turn, { passive: false });
}
