// The real keyboard. Its focus rests in an unseen text field, which is what makes dead keys, input
// methods and pasting work.

/** @import { Controls } from "./controls.js" */
import { IS_APPLE } from "../platform.js";
import { Keys } from "./keys.js";

/**
 * @typedef {object} KeyboardHandlers
 * @property {(text: string, asSelection: boolean) => boolean} pasted False if it was refused.
 * @property {() => void} escaped The user asks to leave the desktop for the toolbar.
 */

/**
 * @param {HTMLTextAreaElement} field
 * @param {Controls} controls
 * @param {KeyboardHandlers} handlers
 */
export function attachKeyboard(field, controls, handlers) {
  const keys = new Keys(controls, IS_APPLE);
  function typeField() {
    keys.type(field.value);
    field.value = "";
  }
  field.addEventListener("keydown", (event) => {
    const outcome = keys.down(event);
    if (outcome !== "left") event.preventDefault();
    if (outcome === "escape") handlers.escaped();
  });
  field.addEventListener("keyup", (event) => keys.up(event) && event.preventDefault());
  field.addEventListener("compositionend", typeField);
  field.addEventListener("input", (event) => {
    if (!(event instanceof InputEvent && event.isComposing)) typeField();
  });
  field.addEventListener("paste", (event) => {
    event.preventDefault();
    const text = event.clipboardData?.getData("text/plain") ?? "";
    if (!handlers.pasted(text, keys.pastesSelection)) keys.refusePaste();
  });
  field.addEventListener("blur", () => keys.releaseAll());
  for (const type of ["pointerdown", "wheel"]) {
    window.addEventListener(type, () => keys.pressOption(), { capture: true, passive: true });
  }
}
