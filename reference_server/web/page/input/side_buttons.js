// Firefox keeps the mouse's Back and Forward buttons from a page, and goes through its history
// instead. So the page puts an entry of its own on each side, and takes a move there for a click.

/** @import { Controls } from "./controls.js" */

const FIRST_SIDE_BUTTON = 3;

/**
 * @param {HTMLElement} frame
 * @param {Controls} controls
 */
export function catchSideButtons(frame, controls) {
  let hasEvents = false;
  // Firefox passes over entries that were made before the user had done anything.
  function surround() {
    if (history.state?.side !== undefined) return;
    history.replaceState({ side: -1 }, "");
    history.pushState({ side: 0 }, "");
    history.pushState({ side: 1 }, "");
    history.back();
  }
  window.addEventListener("keydown", surround);
  frame.addEventListener("pointerdown", (event) => {
    hasEvents ||= event.button >= FIRST_SIDE_BUTTON;
    if (event.pointerType === "mouse") surround();
  });
  window.addEventListener("popstate", ({ state }) => {
    if (!state?.side) return;
    if (!controls.enabled || !frame.matches(":hover")) {
      // It was the browser's own button.
      history.back();
      return;
    }
    if (!hasEvents) controls.click(state.side < 0 ? "back" : "forward");
    history.go(-state.side);
  });
}
