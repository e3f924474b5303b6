// Tells the state of the connection in plain words, and asks for the token.

/** @import { Fallback, State, Trouble } from "../connection.js" */
/** @import { DesktopInfo, TransportKind } from "../transport/transport.js" */
import { find } from "./dom.js";

/** @type {Record<Trouble, [string, string]>} */
const TROUBLES = {
  lost: ["Connection lost", "The link to the desktop broke off."],
  unreachable: ["Cannot reach the server", "It may be stopped, or the network may be down."],
  throttled: ["Too many attempts", "The server has had too many wrong tokens from this address."],
  refused: [
    "The connection was refused",
    "The server is there, but its WebSocket did not open. Check that any proxy passes WebSockets " +
      "on, and see the server's log.",
  ],
  denied: ["The server turned the page away", "Its log may say more."],
  unusable: ["The picture cannot be shown", "Choose another connection under Settings."],
  blocked: [
    "WebRTC cannot connect",
    "The server must be in reach over UDP. Choose another connection under Settings.",
  ],
  stalled: [
    "The connection timed out",
    "No picture came in 15 seconds. Another connection, under Settings, may work.",
  ],
};

const BADGES = {
  connecting: "Connecting",
  connected: "Connected",
  watching: "View only",
  quiet: "No answer",
  locked: "Token needed",
  waiting: "Offline",
  closed: "Disconnected",
};

/**
 * @param {State} state
 * @returns {[string, string]} A heading and a sentence.
 */
function wording(state) {
  switch (state.name) {
    case "connecting":
      return [
        state.again ? "Reconnecting…" : "Connecting…",
        `Waiting for ${state.awaits === "server" ? "the server to answer" : "the picture"}.`,
      ];
    case "locked":
      return state.wrong
        ? ["Wrong token", "The server refused that token. It may have a new one since a restart."]
        : ["This desktop needs a token", "The server printed it when it started."];
    case "waiting":
      return TROUBLES[state.trouble];
    case "closed":
      return state.dismissed
        ? ["Disconnected", "Someone else who is connected has disconnected you."]
        : ["Disconnected", "The desktop and its programs are still running."];
    default:
      return ["", ""];
  }
}

/**
 * @param {TransportKind} kind
 * @param {Fallback} fallback
 */
export function explainFallback(kind, { from, detail }) {
  return `${from.label} did not work, so this is ${kind.label}. ${detail}`.trim();
}

export class Status {
  #notice = find("notice", HTMLElement);
  #form = find("token-form", HTMLFormElement);
  #token = find("token", HTMLInputElement);
  #retry = find("retry", HTMLButtonElement);
  #countdown = find("countdown", HTMLElement);
  #timer = 0;

  /**
   * @param {() => void} retry
   * @param {(token: string) => void} unlock
   */
  constructor(retry, unlock) {
    this.#retry.addEventListener("click", retry);
    find("quiet-retry", HTMLElement).addEventListener("click", retry);
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      unlock(this.#token.value.trim());
    });
  }

  /**
   * @param {State} state
   * @param {DesktopInfo} desktop
   * @param {boolean} isQuiet
   */
  label(state, desktop, isQuiet) {
    /** @type {keyof BADGES} */
    let shown = state.name;
    if (shown === "connected" && desktop.viewOnly) shown = "watching";
    if (state.name === "connected" && isQuiet) shown = "quiet";
    document.body.dataset.state = shown;
    document.title = desktop.name ? `${desktop.name} – deskproto` : "deskproto";
    find("name", HTMLElement).textContent = desktop.name || "deskproto";
    find("badge", HTMLElement).textContent = BADGES[shown];
    find("quiet", HTMLElement).hidden = shown !== "quiet";

    const transport = find("transport", HTMLElement);
    const link = state.name === "connected" ? state : null;
    transport.textContent = link?.kind.label ?? "";
    transport.title = link?.fallback ? explainFallback(link.kind, link.fallback) : "";
  }

  /** @param {State} state */
  show(state) {
    const [heading, sentence] = wording(state);
    this.#notice.hidden = state.name === "connected";
    find("notice-heading", HTMLElement).textContent = heading;
    find("notice-text", HTMLElement).textContent = sentence;
    find("notice-detail", HTMLElement).textContent = state.name === "waiting" ? state.detail : "";

    this.#form.hidden = state.name !== "locked";
    if (state.name === "connected") this.#token.value = "";
    if (state.name === "locked") {
      this.#token.setAttribute("aria-invalid", String(state.wrong));
      this.#token.focus();
      this.#token.select();
    }

    this.#retry.hidden = state.name === "connecting" ? !state.again : state.name === "locked";
    this.#retry.textContent = state.name === "closed" ? "Connect" : "Try now";
    if (state.name === "closed") this.#retry.focus();

    clearTimeout(this.#timer);
    this.#countdown.textContent = "";
    if (state.name === "waiting") this.#countDown(state.until);
  }

  /** @param {number} until */
  #countDown(until) {
    const seconds = Math.max(Math.round((until - performance.now()) / 1000), 1);
    this.#countdown.textContent = `Trying again in ${seconds} s`;
    this.#timer = setTimeout(() => this.#countDown(until), 1000);
  }
}
