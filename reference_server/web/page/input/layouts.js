// The layers of the on-screen keyboard.

/**
 * @typedef {"main" | "number" | "function"} Layer
 * @typedef {object} Key
 * @property {string} label
 * @property {string} [key] As in `KeyboardEvent.key`.
 * @property {Layer} [layer] What it switches to, if it types nothing.
 * @property {string} [name] What a screen reader says, if not the label.
 * @property {"half" | "wide" | "space"} [width]
 */

/** @type {(text: string) => Key[]} */
const characters = (text) => [...text].map((key) => ({ key, label: key }));

/** @type {(first: number) => Key[]} */
const sixFunctionKeys = (first) =>
  Array.from({ length: 6 }, (_, at) => ({ key: `F${first + at}`, label: `F${first + at}` }));

/** @type {Key} */
const SHIFT = { key: "Shift", label: "⇧", name: "Shift", width: "half" };
/** @type {Key} */
const BACKSPACE = { key: "Backspace", label: "⌫", name: "Backspace", width: "half" };

/** @type {Key[]} */
const TOP_ROW = [
  { key: "Escape", label: "Esc", name: "Escape" },
  { key: "Tab", label: "Tab" },
  { key: "Control", label: "Ctrl" },
  { key: "Alt", label: "Alt" },
  { key: "Meta", label: "Super" },
  { key: "ArrowLeft", label: "←", name: "Left" },
  { key: "ArrowUp", label: "↑", name: "Up" },
  { key: "ArrowDown", label: "↓", name: "Down" },
  { key: "ArrowRight", label: "→", name: "Right" },
];

/** @type {Record<Layer, Key>} */
const SWITCHES = {
  main: { layer: "main", label: "abc", name: "Letters", width: "half" },
  number: { layer: "number", label: "123", name: "Numbers and symbols", width: "half" },
  function: { layer: "function", label: "Fn", name: "Function keys", width: "half" },
};

/** @type {(first: Layer, second: Layer) => Key[]} */
const bottomRow = (first, second) => [
  SWITCHES[first],
  SWITCHES[second],
  ...characters(","),
  { key: " ", label: "", name: "Space", width: "space" },
  ...characters("."),
  { key: "Enter", label: "Enter", width: "wide" },
];

/** @type {Record<Layer, Key[][]>} */
export const LAYERS = {
  main: [
    TOP_ROW,
    characters("qwertyuiop"),
    characters("asdfghjkl"),
    [SHIFT, ...characters("zxcvbnm"), BACKSPACE],
    bottomRow("number", "function"),
  ],
  number: [
    TOP_ROW,
    characters("1234567890"),
    characters("!@#$%^&*()"),
    characters("-_=+[]{}\\|"),
    [...characters(";:'\"`~<>?/"), BACKSPACE],
    bottomRow("main", "function"),
  ],
  function: [
    TOP_ROW,
    sixFunctionKeys(1),
    sixFunctionKeys(7),
    [
      { key: "Insert", label: "Insert" },
      { key: "Home", label: "Home" },
      { key: "PageUp", label: "PgUp", name: "Page Up" },
      { key: "PrintScreen", label: "Print", name: "Print Screen" },
      { key: "Pause", label: "Pause" },
      { key: "ContextMenu", label: "Menu" },
    ],
    [
      SHIFT,
      { key: "Delete", label: "Delete", width: "half" },
      { key: "End", label: "End", width: "half" },
      { key: "PageDown", label: "PgDn", name: "Page Down", width: "half" },
      BACKSPACE,
    ],
    bottomRow("number", "main"),
  ],
};
