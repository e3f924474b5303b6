// From the browser's names for keys to X11 keysyms.

/** @type {Map<string, number>} */
const NAMED = new Map(
  Object.entries({
    Backspace: 0xff08,
    Tab: 0xff09,
    Clear: 0xff0b,
    Enter: 0xff0d,
    Pause: 0xff13,
    ScrollLock: 0xff14,
    Escape: 0xff1b,
    Home: 0xff50,
    ArrowLeft: 0xff51,
    ArrowUp: 0xff52,
    ArrowRight: 0xff53,
    ArrowDown: 0xff54,
    PageUp: 0xff55,
    PageDown: 0xff56,
    End: 0xff57,
    PrintScreen: 0xff61,
    Insert: 0xff63,
    ContextMenu: 0xff67,
    Help: 0xff6a,
    NumLock: 0xff7f,
    Shift: 0xffe1,
    Control: 0xffe3,
    CapsLock: 0xffe5,
    Alt: 0xffe9,
    Meta: 0xffeb,
    Delete: 0xffff,
    "\t": 0xff09,
    "\n": 0xff0d,
  }),
);
for (let number = 1; number <= 24; number++) NAMED.set(`F${number}`, 0xffbd + number);

/** @type {Map<string, number>} */
const ON_KEYPAD = new Map(
  Object.entries({ Enter: 0xff8d, "*": 0xffaa, "+": 0xffab, "-": 0xffad, "/": 0xffaf }),
);
for (let digit = 0; digit <= 9; digit++) ON_KEYPAD.set(`${digit}`, 0xffb0 + digit);

/** Each has its right-hand keysym next after the left-hand one. */
export const MODIFIERS = ["Shift", "Control", "Alt", "Meta"];
const UNICODE_KEYSYMS = 0x0100_0000;

/** Values of `KeyboardEvent.location`. */
const [ON_RIGHT, ON_NUMPAD] = [2, 3];

/**
 * @param {string} key A character, or a name as in `KeyboardEvent.key`.
 * @returns {number} 0 if it has none.
 */
export function keysymOf(key) {
  const named = NAMED.get(key);
  if (named) return named;
  const point = key.codePointAt(0) ?? 0;
  const isControl = point < 0x20 || (point >= 0x7f && point < 0xa0);
  if (isControl || [...key].length !== 1) return 0;
  return point < 0x100 ? point : UNICODE_KEYSYMS + point;
}

/**
 * AltGr has none here: the server presses whatever a character needs on its own layout.
 * @param {KeyboardEvent} event
 * @param {boolean} isApple
 */
export function keysymOfEvent(event, isApple) {
  const { key, code, location } = event;
  const onRight = location === ON_RIGHT;
  const onKeypad = location === ON_NUMPAD;
  if (isApple && key === "Meta") return keysymOf("Control");
  if (isApple && key === "Alt" && onRight) return 0;
  // X calls Alt with Shift "Meta".
  if (key === "Meta" && code.startsWith("Alt")) return keysymOf("Alt") + Number(onRight);
  if (MODIFIERS.includes(key)) return keysymOf(key) + Number(onRight);
  if (onKeypad) return ON_KEYPAD.get(key) ?? keysymOf(key);

  // Applications know their shortcuts by Latin letters, whatever script is being typed.
  const keysym = keysymOf(key);
  const isShortcut = (event.ctrlKey || event.metaKey) && !event.altKey;
  if (isShortcut && keysym > UNICODE_KEYSYMS && /^Key[A-Z]$/.test(code)) {
    return keysymOf(event.shiftKey ? code[3] : code[3].toLowerCase());
  }
  return keysym;
}
