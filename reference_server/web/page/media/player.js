/**
 * @typedef {object} Player
 * @property {boolean} allowed Whether the browser's autoplay rules let it be heard.
 * @property {() => void} resume Succeeds once the user has clicked or typed.
 * @property {(packet: Uint8Array<ArrayBuffer>) => void} [play] Unless it plays a track.
 * @property {() => void} close
 *
 * @typedef {new (changed: () => void) => Player} PlayerClass
 */

import { DecodedPlayer } from "./decoded_player.js";
import { ElementPlayer } from "./element_player.js";

/** @returns {Promise<PlayerClass | null>} */
export async function bestPlayer() {
  for (const candidate of [DecodedPlayer, ElementPlayer]) {
    if (await candidate.supported()) return candidate;
  }
  return null;
}
