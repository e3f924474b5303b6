// Gives the fingers on the picture to `Gestures`, and carries out what they mean.

/** @import { Screen } from "../ui/screen.js" */
/** @import { Controls } from "./controls.js" */
import { toast } from "../ui/toast.js";
import { Gestures } from "./gestures.js";

const HOW_TO_PAN = "Drag to move the picture. To drag on the desktop, hold first.";

/**
 * @param {Screen} screen
 * @param {Controls} controls
 * @param {() => boolean} isPanelOpen
 */
export function attachTouch(screen, controls, isPanelOpen) {
  let hasExplained = false;
  const gestures = new Gestures({
    takesInput: (at) => controls.enabled && screen.contains(at),
    canPan: () => screen.overflows,
    moveTo(at) {
      controls.moveTo(screen.toPicture(at));
      screen.keepInView(at);
    },
    button: (button, down) => controls.button(button, down),
    scroll: (clicks) => controls.scroll(clicks),
    zoom(factor, from, to) {
      screen.zoom(factor, from, to);
      if (hasExplained || !screen.overflows || !controls.enabled) return;
      hasExplained = true;
      toast(HOW_TO_PAN);
    },
  });

  const { stage } = screen;
  /** @param {PointerEvent} event */
  const place = (event) => ({ x: event.clientX, y: event.clientY });
  stage.addEventListener("pointerdown", (event) => {
    if (event.pointerType !== "touch") return;
    event.preventDefault();
    gestures.down(event.pointerId, place(event), event.timeStamp, isPanelOpen());
  });
  stage.addEventListener("pointermove", (event) => {
    gestures.move(event.pointerId, place(event), event.timeStamp);
  });
  stage.addEventListener("pointerup", (event) => gestures.up(event.pointerId, event.timeStamp));
  stage.addEventListener("pointercancel", (event) => {
    gestures.up(event.pointerId, event.timeStamp, true);
  });
  stage.addEventListener("contextmenu", (event) => gestures.active && event.preventDefault());
}
