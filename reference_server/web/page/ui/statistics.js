/** @import { Size, Statistics } from "../transport/transport.js" */
import { create, find, formatBytes } from "./dom.js";

/** @param {number} rate */
function formatRate(rate) {
  return rate < 1e6 ? `${Math.round(rate / 1e3)} kbit/s` : `${(rate / 1e6).toFixed(1)} Mbit/s`;
}

/**
 * @param {string} transport
 * @param {Size} picture
 * @param {Statistics | null} figures Null until the first have come.
 */
export function showStatistics(transport, picture, figures) {
  /** @type {(name: keyof Statistics, format: (value: number) => string) => string} */
  const figure = (name, format) => {
    const value = figures?.[name] ?? NaN;
    return Number.isFinite(value) ? format(value) : "";
  };
  const rows = {
    Connection: transport,
    Picture: `${picture.width} × ${picture.height}`,
    "Frame rate": figure("framesPerSecond", (value) => `${Math.round(value)} fps`),
    "Data rate": figure("bitsPerSecond", formatRate),
    "Round trip": figure("roundTripMs", (value) => `${Math.round(value)} ms`),
    Viewers: figure("viewers", String),
    "Server CPU": figure("cpuPercent", (value) => `${Math.round(value)}%`),
    "Server memory": figure("memoryBytes", formatBytes),
  };
  const cells = Object.entries(rows)
    .filter(([, text]) => text !== "")
    .flatMap(([name, text]) => [create("dt", "", name), create("dd", "", text)]);
  find("statistics-list", HTMLElement).replaceChildren(...cells);
}
