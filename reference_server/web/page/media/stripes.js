// Decodes JPEG stripes. A browser cannot slow a WebSocket down, so a stripe that is still waiting
// when its successor arrives is dropped.

export class StripeDecoder {
  #draw;
  /** @type {Map<string, { y: number, jpeg: Uint8Array<ArrayBuffer> }>} */
  #waiting = new Map();
  #busy = false;

  /** @param {(image: ImageBitmap, y: number) => void} draw */
  constructor(draw) {
    this.#draw = draw;
  }

  /**
   * @param {number} y
   * @param {number} height
   * @param {Uint8Array<ArrayBuffer>} jpeg
   */
  add(y, height, jpeg) {
    const rows = `${y}+${height}`;
    this.#waiting.delete(rows);
    this.#waiting.set(rows, { y, jpeg });
    if (!this.#busy) void this.#drain();
  }

  /** Nothing that was added so far will be drawn. */
  discard() {
    this.#waiting = new Map();
  }

  async #drain() {
    this.#busy = true;
    while (this.#waiting.size > 0) {
      const source = this.#waiting;
      const stripes = [...source.values()];
      source.clear();
      const results = await Promise.allSettled(
        stripes.map(({ jpeg }) => createImageBitmap(new Blob([jpeg], { type: "image/jpeg" }))),
      );
      for (const [index, result] of results.entries()) {
        if (result.status === "rejected") {
          console.warn("Skipped a stripe:", result.reason);
          continue;
        }
        if (source === this.#waiting) this.#draw(result.value, stripes[index].y);
        result.value.close();
      }
    }
    this.#busy = false;
  }
}
