// The toolbar's panels and switches.

import { find, setPressed } from "./dom.js";
import { toast } from "./toast.js";

/**
 * @typedef {object} ToolbarTarget
 * @property {HTMLElement} picture What the pointer is locked to.
 * @property {() => void} focusDesktop
 * @property {(shown: boolean) => void} showKeyboard
 * @property {() => void} peopleShown
 */

/** Lets a full-screen page have Alt+Tab, Escape and the like, where the browser can. */
function lockKeyboard() {
  const { keyboard } = /** @type {{ keyboard?: { lock?: () => Promise<void> } }} */ (navigator);
  keyboard?.lock?.().catch(() => {});
}

export class Toolbar {
  #bar = find("toolbar", HTMLElement);
  #keyboardButton = find("keyboard-button", HTMLButtonElement);
  #lockButton = find("lock-button", HTMLButtonElement);
  #target;
  /** @type {{ button: HTMLElement, panel: HTMLElement } | null} */
  #open = null;

  /** @param {ToolbarTarget} target */
  constructor(target) {
    this.#target = target;
    this.#addPanel("clipboard");
    this.#addPanel("people", target.peopleShown);
    this.#addPanel("settings");
    this.#addSwitch(this.#keyboardButton, target.showKeyboard);
    this.#addSwitch(find("statistics-button", HTMLElement), (shown) => {
      find("statistics", HTMLElement).hidden = !shown;
    });
    this.#addFullScreen();
    this.#addPointerLock();

    // After a click, typing goes on at the desktop. Someone on the keyboard keeps their place.
    this.#bar.addEventListener("click", (event) => {
      if (event.detail > 0 && !this.#open) target.focusDesktop();
    });
    this.#bar.addEventListener("keydown", (event) => event.key === "Escape" && this.#onEscape());
    for (const type of ["pointerdown", "focusin"]) {
      document.addEventListener(type, (event) => {
        const path = event.composedPath();
        const open = this.#open;
        if (open && !path.includes(open.panel) && !path.includes(open.button)) this.closePanel();
      });
    }
  }

  /** @param {boolean} controllable */
  update(controllable) {
    this.#keyboardButton.disabled = this.#lockButton.disabled = !controllable;
    this.#target.showKeyboard(
      controllable && this.#keyboardButton.getAttribute("aria-pressed") === "true",
    );
    if (!controllable && document.pointerLockElement) document.exitPointerLock();
  }

  get isPanelOpen() {
    return this.#open !== null;
  }

  focus() {
    if (document.pointerLockElement) document.exitPointerLock();
    this.#bar.querySelector("button")?.focus();
  }

  closePanel() {
    if (!this.#open) return;
    const { button, panel } = this.#open;
    this.#open = null;
    panel.hidden = true;
    button.setAttribute("aria-expanded", "false");
  }

  #onEscape() {
    const button = this.#open?.button;
    this.closePanel();
    if (button) button.focus();
    else this.#target.focusDesktop();
  }

  /**
   * @param {string} name
   * @param {() => void} [shown]
   */
  #addPanel(name, shown) {
    const button = find(`${name}-button`, HTMLElement);
    const panel = find(name, HTMLElement);
    button.addEventListener("click", () => {
      const wasOpen = !panel.hidden;
      this.closePanel();
      if (wasOpen) return;
      this.#open = { button, panel };
      panel.hidden = false;
      button.setAttribute("aria-expanded", "true");
      shown?.();
    });
  }

  /**
   * @param {HTMLElement} button
   * @param {(on: boolean) => void} apply
   */
  #addSwitch(button, apply) {
    button.addEventListener("click", () => {
      const on = button.getAttribute("aria-pressed") !== "true";
      setPressed(button, on);
      apply(on);
    });
  }

  #addFullScreen() {
    const button = find("fullscreen-button", HTMLElement);
    button.hidden = !document.fullscreenEnabled;
    button.addEventListener("click", () => {
      const change = document.fullscreenElement
        ? document.exitFullscreen()
        : document.documentElement.requestFullscreen().then(lockKeyboard);
      change.catch(() => toast("The browser refused full screen."));
    });
    document.addEventListener("fullscreenchange", () => {
      const on = document.fullscreenElement !== null;
      setPressed(button, on);
      document.body.classList.toggle("fullscreen", on);
    });
    find("handle", HTMLElement).addEventListener("click", () => this.focus());
  }

  #addPointerLock() {
    const { picture, focusDesktop } = this.#target;
    const isPhone = matchMedia("(pointer: coarse) and (any-hover: none)").matches;
    this.#lockButton.hidden = isPhone || !picture.requestPointerLock;
    this.#lockButton.addEventListener("click", () => {
      // Only some browsers return a promise; all report a refusal by the event.
      Promise.resolve(picture.requestPointerLock()).catch(() => {});
    });
    document.addEventListener("pointerlockerror", () => {
      toast("The browser refused to capture the pointer. Try again in a moment.");
    });
    document.addEventListener("pointerlockchange", () => {
      setPressed(this.#lockButton, document.pointerLockElement !== null);
      if (!document.pointerLockElement) return;
      focusDesktop();
      toast("The pointer is captured. Ctrl+Alt+M frees it.");
    });
  }
}
