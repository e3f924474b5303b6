// Wraps Opus packets (48 kHz stereo) in as little WebM as MediaSource takes, and unwraps them.

const UNKNOWN_SIZE = [0x01, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff];

/**
 * @param {number} value
 * @param {number} count
 */
function bigEndian(value, count) {
  return Array.from({ length: count }, (_, at) => Math.floor(value / 256 ** at) % 256).reverse();
}

/** @param {string} text */
function ascii(text) {
  return [...new TextEncoder().encode(text)];
}

/**
 * @param {number} id
 * @param {...number[]} children
 */
function element(id, ...children) {
  const body = children.flat();
  const idBytes = bigEndian(id, id.toString(16).length / 2);
  return [...idBytes, 0x10, ...bigEndian(body.length, 3), ...body];
}

const ID = {
  ebml: 0x1a45dfa3,
  docType: 0x4282,
  segment: 0x18538067,
  info: 0x1549a966,
  timestampScale: 0x2ad7b1,
  tracks: 0x1654ae6b,
  trackEntry: 0xae,
  trackNumber: 0xd7,
  trackUid: 0x73c5,
  trackType: 0x83,
  codecId: 0x86,
  codecPrivate: 0x63a2,
  audio: 0xe1,
  samplingFrequency: 0xb5,
  channels: 0x9f,
  cluster: 0x1f43b675,
  timestamp: 0xe7,
  simpleBlock: 0xa3,
};

export function webmHeader() {
  const audioTrack = 2;
  const rateAsFloat = [0x47, 0x3b, 0x80, 0x00];
  // Version 1, two channels, no pre-skip, the rate, no gain, and the plain channel mapping.
  const opusHead = [...ascii("OpusHead"), 1, 2, 0, 0, ...bigEndian(48000, 4).reverse(), 0, 0, 0];
  const track = element(
    ID.trackEntry,
    element(ID.trackNumber, [1]),
    element(ID.trackUid, [1]),
    element(ID.trackType, [audioTrack]),
    element(ID.codecId, ascii("A_OPUS")),
    element(ID.codecPrivate, opusHead),
    element(ID.audio, element(ID.samplingFrequency, rateAsFloat), element(ID.channels, [2])),
  );
  return [
    ...element(ID.ebml, element(ID.docType, ascii("webm"))),
    ...bigEndian(ID.segment, 4),
    ...UNKNOWN_SIZE,
    ...element(ID.info, element(ID.timestampScale, bigEndian(1_000_000, 3))),
    ...element(ID.tracks, track),
  ];
}

/**
 * @param {number} milliseconds
 * @param {Uint8Array} packet
 */
export function webmCluster(milliseconds, packet) {
  const keyBlockOfTrackOne = [0x81, 0, 0, 0x80];
  return element(
    ID.cluster,
    element(ID.timestamp, bigEndian(milliseconds, 6)),
    element(ID.simpleBlock, keyBlockOfTrackOne, [...packet]),
  );
}

/**
 * The packets in a piece of a live stream, which has whole elements and no lacing.
 * @param {Uint8Array<ArrayBuffer>} bytes
 */
export function* webmPackets(bytes) {
  let at = 0;
  /** @param {boolean} isId An id keeps the bit that marks its length. */
  function number(isId) {
    const length = Math.clz32(bytes[at]) - 23;
    let value = isId ? bytes[at] : bytes[at] & (0xff >> length);
    for (const byte of bytes.subarray(at + 1, at + length)) value = value * 256 + byte;
    at += length;
    return value;
  }
  const blockHeaderBytes = 4;
  while (at < bytes.length) {
    const [id, size] = [number(true), number(false)];
    if (id === ID.simpleBlock) yield bytes.subarray(at + blockHeaderBytes, at + size);
    if (id !== ID.segment && id !== ID.cluster) at += size;
  }
}
