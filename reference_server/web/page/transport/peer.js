// A WebRTC connection: picture and sound as tracks, and a DataChannel that carries messages.

/** @import { Carrier, CarrierEvents, Ending, Link } from "./transport.js" */
import { IS_FIREFOX } from "../platform.js";
import { ChannelCarrier } from "./channel.js";
import { SocketCarrier } from "./socket.js";

/** How long UDP may stay unanswered while another transport could be serving the user. */
const UDP_PATIENCE_MS = 3000;
/** How long a link that the browser calls disconnected may take to come back. */
const RECOVERY_MS = 5000;
const NO_UDP = "UDP does not get through to the server.";
const NO_LOOPBACK =
  "Firefox does not use WebRTC on loopback, which is the only address that the server has.";

/**
 * @typedef {object} Route One spelling of the signalling.
 * @property {string} path
 * @property {boolean} serverOffers
 * @property {(candidate: RTCIceCandidate) => object} spellCandidate
 */

/**
 * A browser mixes Opus down to mono unless its own description asks for stereo.
 * @param {string} sdp
 */
function withStereo(sdp) {
  const type = /^a=rtpmap:(\d+) opus\//im.exec(sdp)?.[1];
  return sdp.replace(new RegExp(`^a=fmtp:${type} (?!.*(?<!-)stereo=)`, "m"), "$&stereo=1;");
}

/** @implements {Carrier} */
export class PeerCarrier {
  #link;
  #route;
  #events;
  #socket;
  #channel;
  #peer;
  #video = document.createElement("video");
  #listening = new AbortController();
  /** Each step of the signalling waits for the one before. */
  #steps = Promise.resolve();
  #timer = 0;
  #heard = false;
  #shown = false;

  static async lack() {
    if (typeof RTCPeerConnection === "undefined") return "This browser has WebRTC turned off.";
    const codecs = RTCRtpReceiver.getCapabilities("video")?.codecs ?? [];
    return codecs.some(({ mimeType }) => mimeType.toLowerCase() === "video/h264")
      ? ""
      : "This browser has no H.264 for WebRTC; Firefox needs its OpenH264 plugin.";
  }

  /**
   * @param {Link} link
   * @param {Route} route
   * @param {CarrierEvents} events
   */
  constructor(link, route, events) {
    this.#link = link;
    this.#route = route;
    this.#events = events;
    const { iceServers } = link.offer;
    this.#peer = new RTCPeerConnection({ iceServers, bundlePolicy: "max-bundle" });
    if (!route.serverOffers) {
      for (const kind of ["video", "audio"]) {
        this.#peer.addTransceiver(kind, { direction: "recvonly" });
      }
    }
    this.#channel = new ChannelCarrier(this.#peer.createDataChannel("input"), {
      message: (message) => {
        events.message(message);
        this.#heard = true;
        this.#showWhenReady();
      },
      ended: events.ended,
    });
    this.#socket = new SocketCarrier(link.locate(route.path), {
      opened: () => this.#then(() => this.#begin()),
      message: (message) => this.#then(() => this.#onSignal(JSON.parse(String(message)))),
      ended: events.ended,
    });

    const options = { signal: this.#listening.signal };
    this.#peer.addEventListener("track", ({ track }) => this.#onTrack(track), options);
    this.#peer.addEventListener("connectionstatechange", () => this.#onState(), options);
    this.#peer.addEventListener("iceconnectionstatechange", () => this.#onState(), options);
    this.#peer.addEventListener(
      "icecandidate",
      ({ candidate }) =>
        candidate?.candidate && this.#then(() => this.#signal(route.spellCandidate(candidate))),
      options,
    );
    this.#peer.addEventListener(
      "icegatheringstatechange",
      () => this.#then(() => this.#giveUpIfUnpaired()),
      options,
    );
    this.#video.addEventListener("loadeddata", () => this.#showWhenReady(), options);
  }

  /** @param {string} message */
  send(message) {
    this.#channel.send(message);
  }

  close() {
    this.#listening.abort();
    clearTimeout(this.#timer);
    this.#channel.close();
    this.#peer.close();
    this.#socket.close();
  }

  /** @param {Ending} ending */
  #end(ending) {
    if (!this.#listening.signal.aborted) this.#events.ended(ending);
  }

  /** @param {() => void | Promise<void>} step */
  #then(step) {
    this.#steps = this.#steps
      .then(step)
      .catch((error) => this.#end({ cause: "unusable", detail: String(error?.message) }));
  }

  /** @param {object} message */
  #signal(message) {
    this.#socket.send(JSON.stringify(message));
  }

  async #begin() {
    if (this.#route.serverOffers) this.#signal({ type: "ready" });
    else await this.#describe(await this.#peer.createOffer());
  }

  /** @param {RTCSessionDescriptionInit} description */
  async #describe({ type, sdp = "" }) {
    const description = { type, sdp: withStereo(sdp) };
    await this.#peer.setLocalDescription(description);
    this.#signal(description);
  }

  /** @param {Record<string, unknown>} message */
  async #onSignal({ type, sdp, candidate, sdp_mline_index: index, message }) {
    if (type === "offer" || type === "answer") {
      await this.#peer.setRemoteDescription({ type, sdp: String(sdp) });
      if (type === "offer") await this.#describe(await this.#peer.createAnswer());
      if (this.#link.hasFallback && !this.#isReachable) {
        this.#endAfter(UDP_PATIENCE_MS, { cause: "blocked", detail: NO_UDP });
      }
      await this.#giveUpIfUnpaired();
    } else if (type === "ice" || type === "ice_candidate") {
      // Another candidate may still do.
      await this.#peer
        .addIceCandidate({ candidate: String(candidate), sdpMLineIndex: Number(index) })
        .catch((error) => console.warn("Skipped a candidate:", error));
    } else if (type === "error") {
      if (!this.#shown) throw new Error(String(message));
      console.warn("The server reports:", message);
    }
  }

  /** Firefox would wait for seconds, though it has no pair of candidates to try. */
  async #giveUpIfUnpaired() {
    const candidates = this.#peer.remoteDescription?.sdp.match(/^a=candidate:.*/gm) ?? [];
    const onLoopback = candidates.every((line) => / (127\.|::1 )/.test(line));
    if (!IS_FIREFOX || candidates.length === 0 || !onLoopback) return;
    if (this.#peer.iceGatheringState !== "complete") return;
    let isPaired = false;
    (await this.#peer.getStats()).forEach(({ type }) => (isPaired ||= type === "candidate-pair"));
    if (!isPaired) this.#end({ cause: "blocked", detail: NO_LOOPBACK });
  }

  get #isReachable() {
    return ["connected", "completed"].includes(this.#peer.iceConnectionState);
  }

  /** What to tell the user if the negotiation runs out of time. */
  get obstacle() {
    return this.#peer.remoteDescription && !this.#isReachable ? NO_UDP : "";
  }

  #onState() {
    const cause = this.#shown ? "lost" : "blocked";
    if (this.#peer.connectionState === "failed") {
      this.#end({ cause, detail: this.obstacle || "The encrypted link could not be kept up." });
    } else if (this.#peer.iceConnectionState === "disconnected") {
      if (this.#shown) this.#endAfter(RECOVERY_MS, { cause, detail: NO_UDP });
    } else if (this.#isReachable) {
      clearTimeout(this.#timer);
    }
  }

  /**
   * @param {number} delay
   * @param {Ending} ending
   */
  #endAfter(delay, ending) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#end(ending), delay);
  }

  /** @param {MediaStreamTrack} track */
  #onTrack(track) {
    if (track.kind === "audio") {
      this.#link.receiver.playTrack(track);
      return;
    }
    // Without sound of its own, the element may play before the user has clicked.
    Object.assign(this.#video, { muted: true, autoplay: true, playsInline: true });
    this.#video.disablePictureInPicture = true;
    this.#video.srcObject = new MediaStream([track]);
  }

  /** The channel's first message gives the picture's size, and shows that input will arrive. */
  #showWhenReady() {
    const hasFrame = this.#video.readyState >= HTMLMediaElement.HAVE_CURRENT_DATA;
    if (this.#shown || !this.#heard || !hasFrame) return;
    this.#shown = true;
    this.#link.receiver.show(this.#video);
  }
}
