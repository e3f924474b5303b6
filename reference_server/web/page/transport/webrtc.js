// The two routes to WebRTC. Both run the Selkies document's dialect on the DataChannel.

/** @import { Route } from "./peer.js" */
/** @import { Link, TransportKind } from "./transport.js" */
import { DocumentTransport } from "./document.js";
import { PeerCarrier } from "./peer.js";

/** @type {Route} */
const SELKIES = {
  path: "webrtc",
  serverOffers: false,
  spellCandidate: ({ candidate, sdpMid, sdpMLineIndex }) => ({
    type: "ice_candidate",
    candidate,
    sdp_mid: sdpMid,
    sdp_mline_index: sdpMLineIndex,
  }),
};

/** @type {Route} */
const VNRIT = {
  path: "ws",
  serverOffers: true,
  spellCandidate: ({ candidate, sdpMLineIndex }) => ({
    type: "ice",
    candidate,
    sdp_mline_index: sdpMLineIndex ?? 0,
  }),
};

/** @type {(route: Route) => (link: Link) => DocumentTransport} */
const over = (route) => (link) =>
  new DocumentTransport(link, (events) => new PeerCarrier(link, route, events));

/** @type {TransportKind} */
export const webrtcKind = {
  id: "webrtc",
  label: "WebRTC",
  hint: "Video and games on a poor network; needs UDP",
  lack: PeerCarrier.lack,
  open: over(SELKIES),
};

/** @type {TransportKind} */
export const vnritKind = {
  id: "vnrit",
  label: "WebRTC (vnrit)",
  hint: "The same, with vnrit's signalling",
  onlyByChoice: true,
  lack: PeerCarrier.lack,
  open: over(VNRIT),
};
