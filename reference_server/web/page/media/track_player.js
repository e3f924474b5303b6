// Plays a WebRTC track. The browser decodes it, and keeps it in step with the picture.

/** @import { Player } from "./player.js" */

/** @implements {Player} */
export class TrackPlayer {
  allowed = false;
  #audio = new Audio();

  /**
   * @param {MediaStreamTrack} track
   * @param {() => void} changed
   */
  constructor(track, changed) {
    for (const type of ["play", "pause"]) {
      this.#audio.addEventListener(type, () => {
        this.allowed = !this.#audio.paused;
        changed();
      });
    }
    this.#audio.srcObject = new MediaStream([track]);
    this.resume();
  }

  resume() {
    // A refusal shows as `allowed` staying false.
    this.#audio.play().catch(() => {});
  }

  close() {
    this.#audio.srcObject = null;
  }
}
