// From the server's version to its ServerInit. The token in the address is the login.

/** @import { Reader } from "./bytes.js" */
import { ProtocolError, pack } from "./bytes.js";

const NONE = 1;
const SHARED = 1;

/** The server has turned the page away. */
export class Refusal extends Error {}

/**
 * @param {Reader} input
 * @param {(message: Uint8Array<ArrayBuffer>) => void} send
 */
export async function shakeHands(input, send) {
  const greeting = /^RFB (\d{3})\.(\d{3})\n$/.exec(String.fromCharCode(...(await input.bytes(12))));
  if (!greeting) throw new ProtocolError("no RFB greeting");
  const offered = Number(greeting[1]) > 3 ? 8 : Number(greeting[2]);
  const minor = offered < 7 ? 3 : Math.min(offered, 8);
  send(new TextEncoder().encode(`RFB 003.00${minor}\n`));

  const types = minor === 3 ? [await input.u32()] : [...(await input.bytes(await input.u8()))];
  if (!types[0]) throw new Refusal(await input.string());
  if (!types.includes(NONE)) throw new Refusal("The server wants a VNC login, and not a token.");
  if (minor > 3) send(pack(NONE));
  if (minor === 8 && (await input.u32()) !== 0) throw new Refusal(await input.string());

  send(pack(SHARED));
  const init = await input.fields(20);
  const size = { width: init.getUint16(0), height: init.getUint16(2) };
  return { size, name: await input.string() };
}
