// The panel that lists who is connected. It asks the server only while it is open.

import { create, find } from "./dom.js";
import { toast } from "./toast.js";

const REFRESH_MS = 2000;

/** @type {Record<string, string>} */
const RIGHTS = { full: "Full control", "view-only": "View only", guest: "Guest" };

/**
 * @typedef {object} Person
 * @property {number} id
 * @property {string} address Empty if a guest asks.
 * @property {string} protocol
 * @property {string} rights
 * @property {number} seconds
 * @property {boolean} you
 */

/** @param {number} seconds */
function since(seconds) {
  const minutes = Math.floor(seconds / 60);
  if (minutes === 0) return "just came";
  return minutes < 60 ? `for ${minutes} min` : `for ${Math.floor(minutes / 60)} h`;
}

export class People {
  #panel = find("people", HTMLElement);
  #list = find("people-list", HTMLElement);
  /** Rows stay while their people do, so that focus is not lost. @type {Map<number, Element>} */
  #rows = new Map();
  #ask;
  #timer = 0;

  /** @param {(path: string, method?: string) => Promise<Response>} ask */
  constructor(ask) {
    this.#ask = ask;
  }

  async refresh() {
    if (this.#panel.hidden) return;
    const reply = await this.#ask("api/viewers")
      .then((response) => response.json())
      .catch(() => null);
    find("people-trouble", HTMLElement).hidden = reply !== null;
    this.#show(reply?.viewers ?? [], reply?.may_disconnect === true);
    clearTimeout(this.#timer);
    // Asking again with a token that has become wrong would count as guessing.
    if (reply) this.#timer = setTimeout(() => void this.refresh(), REFRESH_MS);
  }

  /**
   * @param {Person[]} people
   * @param {boolean} mayDisconnect
   */
  #show(people, mayDisconnect) {
    for (const [id, row] of this.#rows) {
      if (people.some((person) => person.id === id)) continue;
      row.remove();
      this.#rows.delete(id);
    }
    for (const person of people) {
      const row = this.#rows.get(person.id) ?? this.#add(person, mayDisconnect);
      const details = [RIGHTS[person.rights], person.protocol, since(person.seconds)];
      row.querySelector("small")?.replaceChildren(details.join(" · "));
    }
  }

  /**
   * @param {Person} person
   * @param {boolean} mayDisconnect
   */
  #add({ id, address, you }, mayDisconnect) {
    const name = you ? `You, at ${address}` : address || "Someone";
    const row = create("li", "", create("span", "", name, create("small", "")));
    if (mayDisconnect && !you) {
      const button = create("button", "", "Disconnect");
      button.setAttribute("aria-label", `Disconnect ${address}`);
      button.addEventListener("click", () => void this.#disconnect(id));
      row.append(button);
    }
    this.#rows.set(id, row);
    this.#list.append(row);
    return row;
  }

  /** @param {number} id */
  async #disconnect(id) {
    this.#panel.focus();
    const reply = await this.#ask(`api/disconnect?id=${id}`, "POST").catch(() => null);
    if (!reply?.ok && reply?.status !== 404) toast("That viewer could not be disconnected.");
    await this.refresh();
  }
}
