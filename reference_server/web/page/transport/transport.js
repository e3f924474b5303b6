// What the page knows of a way to reach the desktop. Positions are in pixels of the picture.

/**
 * @typedef {{ x: number, y: number }} Point
 * @typedef {{ width: number, height: number }} Size
 * @typedef {"left" | "middle" | "right" | "back" | "forward"} Button
 * @typedef {"auto" | "exact" | "low"} Quality
 * @typedef {{ png: string, hotspot: Point }} CursorShape `png` is Base64.
 */

/**
 * @typedef {object} Offer What the server says of itself before any transport is opened.
 * @property {boolean} viewOnly
 * @property {boolean} resizable
 * @property {number} clipboardLimit
 * @property {Size} smallest Of the sizes that its screen can take.
 * @property {Size} largest
 * @property {RTCIceServer[]} [iceServers] None, unless the server was given some.
 */

/**
 * @typedef {object} DesktopInfo
 * @property {string} name
 * @property {boolean} viewOnly
 * @property {boolean} hasSound
 * @property {boolean} resizable
 * @property {number} clipboardLimit In bytes of UTF-8.
 * @property {Size | null} screen Larger than the picture when the server scales that down.
 */

/**
 * @typedef {object} Statistics Each is NaN or absent if it is not known.
 * @property {number} framesPerSecond
 * @property {number} bitsPerSecond
 * @property {number} roundTripMs
 * @property {number} [viewers]
 * @property {number} [cpuPercent]
 * @property {number} [memoryBytes]
 */

/**
 * @typedef {object} Receiver What a transport delivers to.
 * @property {(info: DesktopInfo) => void} describe
 * @property {(size: Size) => void} resize
 * @property {(stroke: (context: CanvasRenderingContext2D) => void) => void} paint
 * @property {(video: HTMLVideoElement) => void} show In place of `paint`, once it has a frame.
 * @property {(track: MediaStreamTrack) => void} playTrack In place of `play`.
 * @property {(packet: Uint8Array<ArrayBuffer>) => void} play Opus, 48 kHz stereo, 20 ms.
 * @property {(shape: CursorShape | null) => void} cursorShape Null hides the cursor.
 * @property {(position: Point) => void} cursorPosition
 * @property {(text: string) => void} clipboard
 * @property {(statistics: Statistics) => void} statistics
 * @property {(isQuiet: boolean) => void} quiet The link has fallen silent, or is back.
 */

/**
 * @typedef {object} Ending Why a transport stopped by itself.
 * @property {"refused" | "denied" | "lost" | "unusable" | "blocked" | "stalled"} cause
 * @property {string} [detail]
 */

/**
 * @typedef {object} Transport One connection. After `close` or an ending it is silent both ways.
 * @property {(keysym: number, down: boolean) => void} key
 * @property {(position: Point) => void} moveTo
 * @property {(offset: Point) => void} moveBy In pixels of the screen.
 * @property {(button: Button, down: boolean) => void} button
 * @property {(clicks: Point) => void} scroll Positive is right and down.
 * @property {(text: string) => void} setClipboard
 * @property {(size: Size) => void} resizeScreen
 * @property {(wanted: boolean) => void} wantVideo
 * @property {(wanted: boolean) => void} wantSound
 * @property {(quality: Quality) => void} [setQuality]
 * @property {() => void} close
 * @property {string} [obstacle] What keeps the first picture from coming, if that is known.
 */

/**
 * @typedef {object} Carrier Takes a transport's messages whole and in order.
 * @property {(message: string) => void} send
 * @property {() => void} close Silences its events.
 * @property {string} [obstacle]
 *
 * @typedef {object} CarrierEvents
 * @property {(message: string | ArrayBuffer) => void} message
 * @property {(ending: Ending) => void} ended
 */

/**
 * @typedef {object} Link What a transport is opened with.
 * @property {(path: string) => URL} locate Gives the URL of a route, with the token.
 * @property {Receiver} receiver
 * @property {Offer} offer
 * @property {Quality} quality
 * @property {boolean} hasFallback Another kind is next in line, so this one should give up early.
 * @property {(ending: Ending) => void} ended
 */

/**
 * @typedef {object} TransportKind
 * @property {string} id
 * @property {string} label
 * @property {string} hint
 * @property {boolean} [onlyByChoice] The page never tries it by itself.
 * @property {boolean} [hasQualities]
 * @property {() => Promise<string>} lack Why this browser cannot use it, if it cannot.
 * @property {(link: Link) => Transport} open
 */

import { documentKind } from "./document.js";
import { rfbKind } from "./rfb/client.js";
import { upstreamKind } from "./upstream.js";
import { vnritKind, webrtcKind } from "./webrtc.js";

/** Best first. */
export const transportKinds = [rfbKind, webrtcKind, vnritKind, upstreamKind, documentKind];
