// The kinds of form field. Each gives a description that `fieldSet` turns into a control.
//
// `name` is the API's own, with dots for nested ones. Options: hint, required, placeholder,
// initial, span (of 6 columns), and when(values), which hides the field and leaves it out.

import { h } from "../lib/dom.js";
import { readNumber, showNumber } from "../lib/numbers.js";
import { icon } from "./icons.js";
import { matches, pickerControl } from "./picker.js";

const SEARCHED_FROM = 9;

/** `control(initial, attributes)` gives `{node, read}`. A blank control reads as null. */
export const field = (name, label, options, control) => ({ name, label, ...options, control });

/** If `parse` throws, the control is invalid with that message, and reads as null. */
function typedIn(tag, settings, parse, show = String) {
  return (initial, attributes) => {
    const node = h(tag, { autocomplete: "off", ...settings, ...attributes });
    node.value = initial == null ? "" : show(initial);
    function read() {
      try {
        node.setCustomValidity("");
        return parse(node.value);
      } catch (error) {
        node.setCustomValidity(error.message);
        return null;
      }
    }
    return { node, read };
  };
}

const trimmed = (value) => value.trim() || null;
const linesOf = (value) => value.split("\n").map(trimmed).filter(Boolean);
const CODE = { class: "mono", spellcheck: "false" };

export const text = (name, label, { type = "text", ...options } = {}) =>
  field(name, label, options, typedIn("input", { type }, trimmed));

export const secret = (name, label, options) =>
  field(name, label, options, typedIn("input", { type: "password", ...CODE }, trimmed));

function numberWithin(text, { min = -Infinity, max = Infinity, isWhole = true }) {
  const value = readNumber(text, { isWhole });
  if (value < min) throw new Error(`It must be at least ${min}.`);
  if (value > max) throw new Error(`It must be at most ${max}.`);
  return value;
}

/** Not the browser's own number control, which drops a comma as it is typed: 5,00 becomes 500. */
export function number(name, label, options = {}) {
  const parse = (value) => (value.trim() ? numberWithin(value, options) : null);
  // A phone's keypad for numbers has no minus sign.
  const inputmode = options.min >= 0 && (options.isWhole === false ? "decimal" : "numeric");
  return field(name, label, options, typedIn("input", { inputmode }, parse, showNumber));
}

export const decimal = (name, label, options) =>
  number(name, label, { min: 0, isWhole: false, ...options });

/** A list of whole percentages, such as "50, 80%". */
export function percentages(name, label, options) {
  const parse = (value) =>
    value
      .split(/[\s,;%]+/)
      .filter(Boolean)
      .map((each) => numberWithin(each, { min: 1, max: 100 }));
  const show = (values) => values.join(", ");
  return field(name, label, options, typedIn("input", {}, parse, show));
}

/** Names with a factor each, one a line: "flex 0.5". */
export function multipliers(name, label, options) {
  function entry(line) {
    const [, key, factor] = /^([\w-]+)[\s:=]+(.+)$/.exec(line) ?? [];
    if (!key) throw new Error("Write a name and a number on each line, such as flex 0.5.");
    return [key, numberWithin(factor, { min: 0, isWhole: false })];
  }
  const parse = (value) => Object.fromEntries(linesOf(value).map(entry));
  const show = (factors) =>
    Object.entries(factors)
      .map(([key, factor]) => `${key} ${showNumber(factor)}`)
      .join("\n");
  return field(name, label, options, typedIn("textarea", { rows: 2, ...CODE }, parse, show));
}

export const paragraph = (name, label, { rows = 4, ...options } = {}) =>
  field(
    name,
    label,
    options,
    typedIn("textarea", { rows }, (value) => (value.trim() ? value : null)),
  );

/** A list of strings, one a line. */
export function lines(name, label, options) {
  const show = (items) => items.join("\n");
  return field(name, label, options, typedIn("textarea", { rows: 2, ...CODE }, linesOf, show));
}

/** A JSON object. Left blank, it reads as `blank`. */
export function json(name, label, { blank = null, ...options } = {}) {
  const show = (value) => (Object.keys(value).length ? JSON.stringify(value, null, 2) : "");
  function parse(value) {
    try {
      return value.trim() ? JSON.parse(value) : blank;
    } catch (cause) {
      throw new Error(`This is not valid JSON: ${cause.message}`, { cause });
    }
  }
  return field(name, label, options, typedIn("textarea", { rows: 3, ...CODE }, parse, show));
}

/** `choices` maps values to labels, or is a list of such pairs. The value "" reads as null. */
export function select(name, label, choices, options) {
  const pairs = Array.isArray(choices) ? choices : Object.entries(choices);
  return field(name, label, options, (initial, attributes) => {
    const option = ([value, words]) => h("option", { value, selected: value === initial }, words);
    const node = h("select", attributes, pairs.map(option));
    return {
      node: h("div", { class: "picker" }, node, icon("down")),
      read: () => node.value || null,
    };
  });
}

export const toggle = (name, label, options) =>
  field(name, label, { layout: "toggle", ...options }, (initial, attributes) => {
    const node = h("input", {
      type: "checkbox",
      role: "switch",
      checked: Boolean(initial),
      ...attributes,
    });
    return { node, read: () => node.checked };
  });

export const picker = (name, label, options) =>
  field(name, label, options, (initial, attributes) => pickerControl(options, initial, attributes));

/** Any number of `{value, label, detail}`. A chosen value that is not on offer stays chosen. */
export function checklist(name, label, offered, { onchange, ...options } = {}) {
  return field(name, label, { layout: "group", ...options }, (initial) => {
    const unlisted = (initial ?? []).filter(
      (value) => !offered.some((each) => each.value === value),
    );
    const rows = [...offered, ...unlisted.map((value) => ({ value, label: value }))].map((each) => {
      const box = h("input", {
        type: "checkbox",
        value: each.value,
        checked: initial?.includes(each.value),
      });
      return h("label", box, h("span", each.label), each.detail && h("small", each.detail));
    });
    const oninput = ({ target }) =>
      rows.forEach((row) => (row.hidden = !matches(row.textContent, target.value)));
    const filter = h("input", {
      type: "search",
      placeholder: "Search",
      "aria-label": `Search ${label}`,
      oninput,
    });
    const list = h(
      "div",
      { class: "checklist", onchange },
      rows.length ? rows : h("p", { class: "muted" }, "There are none yet."),
    );
    return { node: [rows.length >= SEARCHED_FROM && filter, list], read: () => checkedIn(list) };
  });
}

export const checkedIn = (element) =>
  [...element.querySelectorAll("input:checked")].map((box) => box.value);

/** The three rate limits, under a prefix such as "rate_limits.". */
export function rateLimits(prefix) {
  const limit = (name, label) => number(prefix + name, label, { min: 1, span: 2 });
  return [
    limit("rpm_limit", "Requests per minute"),
    limit("tpm_limit", "Tokens per minute"),
    limit("rpd_limit", "Requests per day"),
  ];
}
