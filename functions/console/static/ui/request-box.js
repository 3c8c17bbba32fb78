// The box that a request id is pasted into.

import { queryString } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { button, link, mono, refresh } from "./parts.js";

const ID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}/gi;

const addressOf = (id) => `#/requests?${queryString({ id })}`;

export const requestLink = (id) => link(addressOf(id), mono(id));

/** A whole error or header may be pasted. An error's own id comes after any that it quotes. */
export const idIn = (text) => text.match(ID)?.at(-1).toLowerCase();

export function requestBox(value = "") {
  const input = h("input", {
    class: "mono",
    value,
    "aria-label": "Request id",
    placeholder: "Paste a request id",
    autocomplete: "off",
    spellcheck: "false",
  });
  function onsubmit(event) {
    event.preventDefault();
    const address = addressOf(idIn(input.value) ?? input.value.trim().slice(0, 40));
    if (location.hash === address) refresh();
    else location.hash = address;
  }
  const find = button("Find", { type: "submit", icon: "search" });
  return h("form", { class: "request-box", role: "search", onsubmit }, input, find);
}
