// The small pieces that every page is made of.

import { fill, h } from "../lib/dom.js";
import { icon } from "./icons.js";

const TOAST_MS = { success: 4000, danger: 10_000 };

export const brand = () =>
  h(
    "div",
    { class: "brand" },
    h("img", { src: new URL("../mark.svg", import.meta.url), alt: "" }),
    "Tollgate",
  );

/** `kind` is "primary", "danger" or "quiet". With `iconOnly`, the label is for screen readers. */
export function button(label, { kind = "", icon: name, iconOnly, ...attributes } = {}) {
  const named = iconOnly && { class: "button quiet square", "aria-label": label, title: label };
  const all = { type: "button", class: `button ${kind}`, ...named, ...attributes };
  return h("button", all, name && icon(name), !iconOnly && label);
}

/** Runs one task at a time. The button is not disabled, since that would drop the focus. */
export async function whileBusy(control, task) {
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  try {
    await task();
  } finally {
    control.ariaBusy = null;
  }
}

/** A button whose task may take time, or fail. */
export function actionButton(label, options, task) {
  const onclick = ({ currentTarget }) => whileBusy(currentTarget, task).catch(toastError);
  return button(label, { ...options, onclick });
}

/** The API's messages put names in backticks. */
export const prose = (text) =>
  text.split("`").map((part, index) => (index % 2 ? h("code", part) : part));

export const badge = (text, tone = "") => h("span", { class: `badge ${tone}` }, text);
export const activeBadge = (isActive) => (isActive ? badge("Active", "success") : badge("Off"));
export const muted = (text) => h("span", { class: "muted" }, text);
export const mono = (text) => h("span", { class: "mono" }, text);
export const link = (href, text) => h("a", { href }, text);

/** A name, with a quieter line under it. */
export const titled = (title, detail) =>
  h("div", { class: "titled" }, h("strong", title), detail && h("small", detail));

export function tags(texts, none = "None", most = 3) {
  if (!texts.length) return muted(none);
  const rest = texts.slice(most);
  return h(
    "span",
    { class: "tags" },
    texts.slice(0, most).map((text) => h("span", { class: "tag" }, text)),
    rest.length > 0 && h("span", { class: "tag", title: rest.join(", ") }, `+${rest.length}`),
  );
}

export const notice = (tone, ...content) =>
  h("div", { class: `notice ${tone}` }, icon("alert"), h("div", content));

export function pageHeader(title, text, actions, back) {
  const way = back && h("a", { class: "back", href: back.href }, icon("left"), back.title);
  const heading = h("div", way, h("h1", title), text && h("p", { class: "muted" }, text));
  return h("header", { class: "page-header" }, heading, h("div", { class: "actions" }, actions));
}

export function card({ title, text, actions }, ...content) {
  const heading = h("div", h("h2", title), text && h("p", { class: "muted" }, text));
  const header = h("header", heading, h("div", { class: "actions" }, actions));
  return h("section", { class: "card", "aria-label": title }, header, content);
}

export const padded = (...content) => h("div", { class: "padded" }, content);

export const stat = (label, value, detail) =>
  h(
    "div",
    { class: "card stat", role: "group", "aria-label": label },
    h("span", label),
    h("strong", value),
    h("small", detail),
  );

/** Labels and their values. One without a value is left out. */
export function facts(values) {
  const given = Object.entries(values).filter(([, value]) => value || value === 0);
  return h(
    "dl",
    { class: "facts" },
    given.map(([label, value]) => [h("dt", label), h("dd", value)]),
  );
}

/** A choice among a few, all in view. `options` maps values to labels. */
export function segmented(label, options, chosen, onChoose) {
  const buttons = Object.entries(options).map(([value, text]) => {
    const onclick = ({ currentTarget }) => {
      buttons.forEach((each) => (each.ariaPressed = String(each === currentTarget)));
      onChoose(value);
    };
    return h("button", { type: "button", "aria-pressed": String(value === chosen), onclick }, text);
  });
  return h("div", { class: "segmented", role: "group", "aria-label": label }, buttons);
}

export const emptyState = ({ icon: name, title, text, action }) =>
  h("div", { class: "empty" }, icon(name), h("h2", title), text && h("p", text), action);

export const skeleton = () =>
  h("div", { class: "skeleton", role: "status", "aria-label": "Loading" }, h("i"), h("i"), h("i"));

export function failure(error, retry) {
  const [name, title] = {
    403: ["lock", "You may not see this"],
    404: ["search", "Not found"],
  }[error.status] ?? ["alert", "This could not be loaded"];
  const text = [prose(error.message), error.requestId && h("small", `Request ${error.requestId}`)];
  const action = name === "alert" && button("Try again", { onclick: () => retry() });
  return h(
    "div",
    { class: "failure", role: "alert" },
    emptyState({ icon: name, title, text, action }),
  );
}

/** A part of a page that loads by itself, so that its failure leaves the rest standing. */
export function loading(render, element = h("div")) {
  let latest;
  element.reload = async () => {
    const attempt = (latest = Symbol());
    element.ariaBusy = "true";
    const content = await render().catch((error) => failure(error, element.reload));
    if (attempt !== latest) return;
    element.ariaBusy = null;
    fill(element, content);
  };
  fill(element, skeleton()).reload();
  return element;
}

/** A module that is fetched only when it is needed. */
export const lazy = (path) =>
  import(`../${path}`).catch((cause) => {
    throw new Error("The gateway was upgraded, or the network is down. Reload the page.", {
      cause,
    });
  });

/** Draw the current page again, from fresh data. */
export const refresh = () => dispatchEvent(new Event("refresh"));

export function toast(text, tone = "success") {
  const name = tone === "success" ? "check" : "alert";
  const element = h("div", { class: `toast ${tone}` }, icon(name), h("div", text));
  document.getElementById("toasts").append(element);
  setTimeout(() => element.remove(), TOAST_MS[tone]);
}

export const toastError = (error) => toast(prose(error.message), "danger");
