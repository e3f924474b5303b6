// The sound button, and the player behind it.

/** @import { Player, PlayerClass } from "../media/player.js" */
import { TrackPlayer } from "../media/track_player.js";
import { recall, remember } from "../memory.js";
import { find, setPressed } from "./dom.js";
import { toast } from "./toast.js";

const EXPLANATIONS = {
  on: "Sound is on",
  off: "Sound is off",
  blocked: "Your browser holds sound back until you click or type.",
  absent: "This desktop has no sound.",
  unsupported: "This browser cannot play the desktop's sound.",
};

export class Sound {
  #button = find("sound-button", HTMLButtonElement);
  #playerClass;
  #want;
  /** @type {Player | null} */
  #player = null;
  /** @type {MediaStreamTrack | null} */
  #track = null;
  #chosen = recall("sound", ["on", "off"]) === "on";
  #connected = false;
  #offered = true;

  /**
   * @param {PlayerClass | null} playerClass
   * @param {(wanted: boolean) => void} want Tells the server whether to send sound.
   */
  constructor(playerClass, want) {
    this.#playerClass = playerClass;
    this.#want = want;
    this.#button.addEventListener("click", () => this.#onClick());
    for (const type of ["pointerup", "keydown"]) {
      window.addEventListener(type, (event) => {
        // The button's own click would then find sound on, and turn it off.
        const onButton = event.composedPath().includes(this.#button);
        if (!onButton && this.#state === "blocked") this.#player?.resume();
      });
    }
  }

  /**
   * @param {boolean} connected
   * @param {boolean} offered
   */
  update(connected, offered) {
    this.#connected = connected;
    this.#offered = offered;
    this.#apply();
  }

  /** @param {MediaStreamTrack | null} track Given before connecting, by a transport that has one. */
  useTrack(track) {
    this.#track = track;
  }

  /** @param {Uint8Array<ArrayBuffer>} packet */
  play(packet) {
    if (this.#player?.allowed) this.#player.play?.(packet);
  }

  get #state() {
    if (!this.#offered) return "absent";
    if (!this.#playerClass && !this.#track) return "unsupported";
    if (!this.#chosen) return "off";
    return this.#player && !this.#player.allowed ? "blocked" : "on";
  }

  #onClick() {
    const state = this.#state;
    if (state === "absent" || state === "unsupported") {
      toast(EXPLANATIONS[state]);
    } else if (state === "blocked") {
      this.#player?.resume();
    } else {
      this.#chosen = !this.#chosen;
      remember("sound", this.#chosen ? "on" : "off");
      this.#apply();
    }
  }

  #makePlayer() {
    const changed = () => this.#apply();
    if (this.#track) return new TrackPlayer(this.#track, changed);
    return this.#playerClass && new this.#playerClass(changed);
  }

  #apply() {
    if (this.#connected && this.#offered && this.#chosen) {
      this.#player ??= this.#makePlayer();
    } else {
      this.#player?.close();
      this.#player = null;
    }
    const state = this.#state;
    if (this.#offered) this.#want(state === "on");
    this.#button.dataset.state = state;
    this.#button.title = EXPLANATIONS[state];
    setPressed(this.#button, state === "on");
    find("sound-label", HTMLElement).textContent = state === "blocked" ? "Turn on sound" : "Sound";
  }
}
