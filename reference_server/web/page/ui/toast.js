import { find } from "./dom.js";

const SHOWN_MS = 5000;
let timer = 0;

/**
 * Says something in passing, to screen readers too.
 * @param {string} text
 */
export function toast(text) {
  const element = find("toast", HTMLElement);
  element.textContent = text;
  clearTimeout(timer);
  timer = setTimeout(() => (element.textContent = ""), SHOWN_MS);
}
