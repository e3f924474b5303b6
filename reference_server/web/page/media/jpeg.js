// Decodes the many small JPEG images of a moving picture. `createImageBitmap` would take each
// through a Blob, which in Chromium costs more than the decoding.

import { toBase64 } from "../transport/fields.js";

/**
 * On another thread, where the page has WebCodecs. Close a `VideoFrame` once it is drawn.
 * @param {Uint8Array<ArrayBuffer>} data
 * @returns {Promise<VideoFrame | HTMLImageElement>}
 */
export async function decodeJpeg(data) {
  if (typeof ImageDecoder === "undefined") {
    const image = new Image();
    image.src = `data:image/jpeg;base64,${toBase64(data)}`;
    await new Promise((onload, onerror) => Object.assign(image, { onload, onerror }));
    return image;
  }
  const decoder = new ImageDecoder({ data, type: "image/jpeg", colorSpaceConversion: "none" });
  try {
    return (await decoder.decode()).image;
  } finally {
    decoder.close();
  }
}
