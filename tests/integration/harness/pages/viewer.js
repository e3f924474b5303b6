// noVNC on the current page, with a record of what it went through.

import RFB from "./novnc/core/rfb.js";

export const state = { connected: false, ended: false, refusal: null, close: null, decoded: {} };
export let rfb;

/** With `encodings`, noVNC asks for those of its own list only, in place of all. */
export function connect(url, password, encodings) {
  const sendEncodings = RFB.messages.clientEncodings;
  RFB.messages.clientEncodings = (socket, own) =>
    sendEncodings(socket, encodings ? own.filter((each) => encodings.includes(each)) : own);

  const socket = new WebSocket(url);
  socket.addEventListener("close", ({ code, reason }) => (state.close = { code, reason }));
  rfb = new RFB(document.body, socket, { credentials: { password: password ?? undefined } });
  rfb.addEventListener("connect", () => (state.connected = true));
  rfb.addEventListener("disconnect", () => (state.ended = true));
  rfb.addEventListener("securityfailure", ({ detail }) => (state.refusal = detail.reason ?? ""));
  rfb.addEventListener("credentialsrequired", () => (state.refusal = "a password is needed"));
  rfb.addEventListener("serververification", async ({ detail }) => {
    const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", detail.publickey));
    state.fingerprint = Array.from(hash, (byte) => byte.toString(16).padStart(2, "0")).join("");
    rfb.approveServer();
  });

  for (const [encoding, decoder] of Object.entries(rfb._decoders)) {
    const decode = decoder.decodeRect.bind(decoder);
    decoder.decodeRect = (...values) => {
      const done = decode(...values);
      if (done) state.decoded[encoding] = (state.decoded[encoding] ?? 0) + 1;
      return done;
    };
  }
}
