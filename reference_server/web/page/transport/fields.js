// The pieces that text messages are made of.

export const LARGEST_SIDE = 16384;

/**
 * Splits at the first comma only, since JSON has commas of its own.
 * @param {string} text
 * @returns {[string, string]}
 */
export function splitFirst(text) {
  const comma = text.indexOf(",");
  return comma < 0 ? [text, ""] : [text.slice(0, comma), text.slice(comma + 1)];
}

/** @param {string} text */
export function fromBase64(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

/** @param {Uint8Array} bytes */
export function toBase64(bytes) {
  const mostArguments = 8192;
  let binary = "";
  for (let at = 0; at < bytes.length; at += mostArguments) {
    binary += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + mostArguments));
  }
  return btoa(binary);
}

/**
 * @param {unknown} value
 * @throws {RangeError} Unless it is an integer that a screen could have as a side or a position.
 */
export function pixels(value) {
  const number = Number(value);
  if (Number.isInteger(number) && number >= 0 && number <= LARGEST_SIDE) return number;
  throw new RangeError(`${value} is not a count of pixels`);
}

/**
 * @param {unknown} x
 * @param {unknown} y
 */
export function point(x, y) {
  return { x: pixels(x), y: pixels(y) };
}

/**
 * @param {unknown} width
 * @param {unknown} height
 */
export function size(width, height) {
  return { width: Math.max(pixels(width), 1), height: Math.max(pixels(height), 1) };
}

/**
 * The image goes into a URL in a style, so it must be nothing but Base64.
 * @param {unknown} png
 * @param {unknown} x
 * @param {unknown} y
 */
export function cursorShape(png, x, y) {
  if (typeof png !== "string" || !/^[A-Za-z0-9+/]+={0,2}$/.test(png)) {
    throw new TypeError("the cursor's image is not Base64");
  }
  return { png, hotspot: point(x ?? 0, y ?? 0) };
}
