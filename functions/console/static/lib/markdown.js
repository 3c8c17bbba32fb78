// A model's Markdown as elements. Marked only splits it into tokens: no HTML is made or parsed.

import { lexer } from "../vendor/marked-18.4.2/marked.esm.js";
import { h } from "./dom.js";

const ENTITIES = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: "\u00a0" };
const FOLLOWED = /^(https?:\/\/|mailto:)/i;

const decoded = (text) =>
  text.replace(/&(?:#(\d{1,6})|#x([\da-f]{1,5})|(\w+));/gi, (entity, tens, hex, name) => {
    if (name) return Object.hasOwn(ENTITIES, name) ? ENTITIES[name] : entity;
    return String.fromCodePoint(tens ? Number(tens) : parseInt(hex, 16));
  });

function anchor(target, content) {
  const href = decoded(target);
  const attributes = { href, title: href, target: "_blank", rel: "noopener noreferrer" };
  return FOLLOWED.test(href) ? h("a", attributes, content) : content;
}

function table({ header, rows }) {
  const line = (tag, cells) =>
    h(
      "tr",
      cells.map((cell) => h(tag, { style: { textAlign: cell.align ?? "" } }, inside(cell))),
    );
  const body = rows.map((cells) => line("td", cells));
  return h(
    "div",
    { class: "scrolls" },
    h("table", h("thead", line("th", header)), h("tbody", body)),
  );
}

const inside = (token) => token.tokens.map(render);
const wrapped = (tag) => (token) => h(tag, inside(token));

const RENDERERS = {
  blockquote: wrapped("blockquote"),
  br: () => h("br"),
  checkbox: ({ checked }) => (checked ? "☑ " : "☐ "),
  code: ({ text }) => h("pre", { tabindex: 0 }, h("code", text)),
  codespan: ({ text }) => h("code", text),
  def: () => null,
  del: wrapped("del"),
  em: wrapped("em"),
  escape: ({ text }) => text,
  // Below the page's own headings.
  heading: (token) => h(`h${Math.min(6, token.depth + 2)}`, inside(token)),
  hr: () => h("hr"),
  html: ({ block, raw }) => (block ? h("p", { class: "verbatim" }, raw) : raw),
  // Loading it would tell its host whatever the model put in the address.
  image: ({ href, text }) => anchor(href, `Image: ${text || href}`),
  link: (token) => anchor(token.href, inside(token)),
  list: ({ ordered, start, items }) =>
    h(ordered ? "ol" : "ul", { start: ordered && start }, items.map(wrapped("li"))),
  paragraph: wrapped("p"),
  space: () => null,
  strong: wrapped("strong"),
  table,
  text: (token) => (token.tokens ? inside(token) : decoded(token.text)),
};

const render = (token) => (RENDERERS[token.type] ?? (({ raw }) => raw))(token);

export function markdown(text) {
  try {
    return lexer(text, { gfm: true, breaks: true }).map(render);
  } catch {
    // Nested deeper than the stack goes.
    return h("p", { class: "verbatim" }, text);
  }
}
