// Gets a transport and keeps one: checks the token, falls back, and tries again.

/** @import { Ending, Offer, Quality, Receiver } from "./transport/transport.js" */
/** @import { Transport, TransportKind } from "./transport/transport.js" */
import { takeTabId } from "./memory.js";
import { LARGEST_SIDE, size } from "./transport/fields.js";

const FIRST_DELAY_MS = 1000;
const LONGEST_DELAY_MS = 30_000;
/** The server may hold a verdict on a token back for 30 s. */
const ANSWER_LIMIT_MS = 40_000;
/** From opening a transport to its first picture. */
const NEGOTIATION_LIMIT_MS = 15_000;

/**
 * @typedef {"unreachable" | "throttled" | Ending["cause"]} Trouble
 * @typedef {{ from: TransportKind, detail: string }} Fallback Why the best kind is not in use.
 * @typedef {{ name: "connecting", again: boolean, awaits: "server" | "picture" }
 *   | { name: "connected", kind: TransportKind, offer: Offer, fallback: Fallback | null }
 *   | { name: "locked", wrong: boolean }
 *   | { name: "waiting", trouble: Trouble, detail: string, until: number }
 *   | { name: "closed", dismissed: boolean }} State
 */

export class Connection {
  /** Null unless the state is `connected`. @type {Transport | null} */
  transport = null;
  /** @type {Quality} */
  #quality = "auto";
  #token;
  #tab = takeTabId();
  #receiver;
  #changed;
  /** Best first. @type {TransportKind[]} */
  #kinds = [];
  /** @type {Fallback | null} */
  #fallback = null;
  /** Why the kind that the user chose is not among them. @type {Fallback | null} */
  #unmet = null;
  #attempt = new AbortController();
  #delay = FIRST_DELAY_MS;
  #wasConnected = false;

  /**
   * @param {string} token Empty if there is none.
   * @param {Receiver} receiver
   * @param {(state: State) => void} changed
   */
  constructor(token, receiver, changed) {
    this.#token = token;
    this.#receiver = receiver;
    this.#changed = changed;
  }

  /**
   * @param {TransportKind[]} kinds
   * @param {Fallback | null} unmet
   */
  use(kinds, unmet) {
    this.#kinds = kinds;
    this.#unmet = unmet;
    this.connect();
  }

  /** @param {Quality} quality */
  setQuality(quality) {
    this.#quality = quality;
    this.transport?.setQuality?.(quality);
  }

  /** @param {string} token */
  unlock(token) {
    this.#token = token;
    this.connect();
  }

  /** Starts from the best kind, since the network or the server may be another by now. */
  connect() {
    this.#fallback = this.#unmet;
    this.#try(this.#kinds);
  }

  /** @param {boolean} dismissed Another viewer has done it. */
  disconnect(dismissed = false) {
    this.#wasConnected = false;
    this.#enter({ name: "closed", dismissed });
  }

  /**
   * A request to one of the server's routes.
   * @param {string} path
   */
  ask(path, method = "GET") {
    const signal = AbortSignal.timeout(ANSWER_LIMIT_MS);
    return fetch(this.#locate(path), { method, cache: "no-store", signal });
  }

  /** @param {TransportKind[]} kinds */
  #try(kinds) {
    const signal = this.#enter({ name: "connecting", again: this.#wasConnected, awaits: "server" });
    void this.#askForOffer().then(({ status, offer, dismissed }) => {
      if (signal.aborted) return;
      if (dismissed) this.disconnect(true);
      else if (offer) this.#open(kinds, offer, signal);
      else if (status === 401) this.#enter({ name: "locked", wrong: this.#token !== "" });
      else if (status === 429) this.#wait("throttled");
      else this.#wait("unreachable", status ? `The answer had HTTP status ${status}.` : "");
    });
  }

  /**
   * Ends whatever the last state had going.
   * @param {State} state
   * @returns {AbortSignal} Aborted when this state is left in turn.
   */
  #enter(state) {
    this.#attempt.abort();
    this.#attempt = new AbortController();
    this.transport = null;
    this.#changed(state);
    return this.#attempt.signal;
  }

  /**
   * Relative to the page, which a reverse proxy may have put under a prefix.
   * @param {string} path
   */
  #locate(path) {
    const url = new URL(path, location.href);
    const token = this.#token && `token=${encodeURIComponent(this.#token)}`;
    url.search = [url.search, token, `tab=${this.#tab}`].filter(Boolean).join("&");
    return url;
  }

  /**
   * The HTTP status is 0 if there is no answer.
   * @returns {Promise<{ status: number, offer?: Offer, dismissed?: boolean }>}
   */
  async #askForOffer() {
    try {
      const reply = await this.ask("api/desktop");
      if (!reply.ok) return { status: reply.status };
      const fields = await reply.json();
      /** @param {number[]} sides */
      const bound = ([width, height]) =>
        size(Math.min(width, LARGEST_SIDE), Math.min(height, LARGEST_SIDE));
      const offer = {
        viewOnly: fields.view_only === true,
        resizable: fields.resize === true,
        clipboardLimit: Number(fields.clipboard_limit),
        smallest: bound(fields.smallest_screen),
        largest: bound(fields.largest_screen),
        iceServers: fields.ice_servers,
      };
      return { status: reply.status, offer, dismissed: fields.dismissed === true };
    } catch {
      return { status: 0 };
    }
  }

  /**
   * @param {TransportKind[]} kinds
   * @param {Offer} offer
   * @param {AbortSignal} signal
   */
  #open([kind, ...others], offer, signal) {
    this.#changed({ name: "connecting", again: this.#wasConnected, awaits: "picture" });
    /** @param {Ending} ending */
    const ended = ({ cause, detail = "" }) => {
      const hasWorked = this.transport !== null && cause !== "unusable";
      if (hasWorked || others.length === 0) {
        this.#wait(cause, detail);
      } else {
        this.#fallback ??= { from: kind, detail };
        this.#try(others);
      }
    };
    const pictured = () => {
      if (this.transport) return;
      clearTimeout(watchdog);
      this.transport = transport;
      this.#wasConnected = true;
      this.#delay = FIRST_DELAY_MS;
      this.#changed({ name: "connected", kind, offer, fallback: this.#fallback });
      transport.setQuality?.(this.#quality);
    };
    /** @type {Receiver} */
    const receiver = {
      ...this.#receiver,
      paint: (stroke) => {
        this.#receiver.paint(stroke);
        pictured();
      },
      show: (video) => {
        this.#receiver.show(video);
        pictured();
      },
    };

    /** @param {string} path */
    const locate = (path) => this.#locate(path);
    /** @type {Transport} */
    let transport;
    try {
      const [quality, hasFallback] = [this.#quality, others.length > 0];
      transport = kind.open({ locate, receiver, offer, quality, ended, hasFallback });
    } catch (error) {
      // A policy or an extension can forbid what the browser claims to have.
      ended({ cause: "unusable", detail: String(error) });
      return;
    }
    const watchdog = setTimeout(
      () => ended({ cause: "stalled", detail: transport.obstacle }),
      NEGOTIATION_LIMIT_MS,
    );
    signal.addEventListener("abort", () => {
      clearTimeout(watchdog);
      transport.close();
    });
  }

  /**
   * @param {Trouble} trouble
   * @param {string} detail
   */
  #wait(trouble, detail = "") {
    const until = performance.now() + this.#delay;
    const signal = this.#enter({ name: "waiting", trouble, detail, until });
    const timer = setTimeout(() => this.connect(), this.#delay);
    signal.addEventListener("abort", () => clearTimeout(timer));
    window.addEventListener("online", () => this.connect(), { signal });
    this.#delay = Math.min(2 * this.#delay, LONGEST_DELAY_MS);
  }
}
