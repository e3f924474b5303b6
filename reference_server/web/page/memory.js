// What outlives a reload: the token for this tab, and the user's choices. Each is kept by path,
// since one origin can have several desktops. A browser may refuse storage altogether.

/** @typedef {"localStorage" | "sessionStorage"} Area */

/**
 * @param {Area} area
 * @param {string} name
 */
function read(area, name) {
  try {
    return window[area].getItem(`deskproto:${location.pathname}:${name}`);
  } catch {
    return null;
  }
}

/**
 * @param {Area} area
 * @param {string} name
 * @param {string} value
 */
function write(area, name, value) {
  try {
    window[area].setItem(`deskproto:${location.pathname}:${name}`, value);
  } catch {
    // Then it lasts until the page is left.
  }
}

/** @param {string} text */
function percentDecoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** For a browser that refuses storage. @type {Map<string, string>} */
const kept = new Map();

/** @param {string} name */
export function keptForTab(name) {
  return kept.get(name) ?? read("sessionStorage", name) ?? "";
}

/**
 * @param {string} name
 * @param {string} value
 */
export function keepForTab(name, value) {
  kept.set(name, value);
  write("sessionStorage", name, value);
}

/** @param {string} token */
export function rememberToken(token) {
  write("sessionStorage", "token", token);
}

/** Takes the token out of the address, where it would be seen and bookmarked. */
export function takeToken() {
  const url = new URL(location.href);
  // URLSearchParams would turn a pasted plus into a space.
  const given = /[?&#]token=([^&#]*)/.exec(url.search + url.hash);
  if (!given) return read("sessionStorage", "token") ?? "";
  url.searchParams.delete("token");
  url.hash = "";
  history.replaceState(null, "", url);
  const token = percentDecoded(given[1]);
  rememberToken(token);
  return token;
}

/**
 * A name for this tab, by which the server ends the tab's last connection when it makes a new one.
 * It is stored only while the page is away, since a duplicated tab gets a copy of the storage.
 */
export function takeTabId() {
  const id = read("sessionStorage", "tab") || crypto.getRandomValues(new Uint32Array(4)).join("-");
  const forget = () => write("sessionStorage", "tab", "");
  forget();
  window.addEventListener("pageshow", forget);
  window.addEventListener("pagehide", () => write("sessionStorage", "tab", id));
  return id;
}

/**
 * The address has the first word, then the last visit.
 * @template {string} Value
 * @param {string} name
 * @param {readonly Value[]} values The first is the default.
 */
export function recall(name, values) {
  const wanted = new URLSearchParams(location.search).get(name) ?? read("localStorage", name);
  return values.find((value) => value === wanted) ?? values[0];
}

/**
 * @param {string} name
 * @param {string} value
 */
export function remember(name, value) {
  write("localStorage", name, value);
}
