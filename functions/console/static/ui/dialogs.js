// Modal dialogs. The browser traps the focus in them, and gives it back when they close.

import { fill, h, uniqueId } from "../lib/dom.js";
import { form } from "./form.js";
import { icon } from "./icons.js";
import { actionButton, button, notice, prose } from "./parts.js";

/**
 * `content(close)` fills it. Resolves once it has closed. If it is `insistent`, only its own
 * buttons close it; otherwise Escape and the cross do too, once `mayClose()` agrees.
 */
export function openDialog(title, content, { wide, insistent, mayClose = () => true } = {}) {
  const heading = h("h2", { id: uniqueId() }, title);
  const close = () => dialog.close();
  async function dismiss(event) {
    event.preventDefault();
    if (!insistent && (await mayClose())) close();
  }
  const dialog = h("dialog", {
    class: wide && "wide",
    "aria-labelledby": heading.id,
    closedby: insistent && "none",
    // The key itself is caught, since browsers let a page refuse only one `cancel` in a row.
    onkeydown: (event) =>
      event.key === "Escape" && !event.defaultPrevented && !event.isComposing && dismiss(event),
    // A file chooser's `cancel` bubbles up to here.
    oncancel: (event) => event.target === dialog && dismiss(event),
    onclose: () => dialog.remove(),
  });
  const cross = !insistent && button("Close", { icon: "close", iconOnly: true, onclick: dismiss });
  document.body.append(fill(dialog, h("header", heading, cross), content(close)));
  dialog.showModal();
  const first = dialog.querySelector("input, select, textarea, .copyable button, footer button");
  (dialog.querySelector("[autofocus]") ?? first)?.focus();
  return new Promise((resolve) => dialog.addEventListener("close", resolve));
}

async function agreesToDiscard() {
  let agrees = false;
  await openDialog("Discard your changes?", (close) => [
    h("p", { class: "form-body" }, "What you entered has not been saved."),
    h(
      "footer",
      button("Keep editing", { onclick: close }),
      button("Discard", { kind: "danger", onclick: () => ((agrees = true), close()) }),
    ),
  ]);
  return agrees;
}

const entriesIn = (element) =>
  JSON.stringify(
    [...element.querySelectorAll("input:not([type=search]), select, textarea")].map((input) => [
      input.value,
      input.checked,
    ]),
  );

/**
 * A form in a dialog. Once `onSubmit` succeeds it closes, and `onDone` gets the result.
 * `alternative` is another way out: `{label, run}`.
 */
export function formDialog({ title, wide, onSubmit, onDone, alternative, ...settings }) {
  let node, untouched;
  function content(close) {
    const other =
      alternative && actionButton(alternative.label, {}, () => alternative.run().then(close));
    node = form({
      ...settings,
      secondary: [button("Cancel", { onclick: close }), other],
      async onSubmit(values, initial) {
        const result = await onSubmit(values, initial);
        close();
        await onDone?.(result);
      },
    });
    untouched = entriesIn(node);
    return node;
  }
  const mayClose = () => entriesIn(node) === untouched || agreesToDiscard();
  openDialog(title, content, { wide, mayClose });
}

export const confirmDialog = ({ text, ...settings }) =>
  formDialog({ intro: h("p", text), danger: true, ...settings });

export function infoDialog(title, ...body) {
  openDialog(title, () => h("div", { class: "form-body" }, body), { wide: true });
}

/** Shows a secret that cannot be read again, so only its own button closes it. */
export function secretDialog({ title, secret, text }) {
  const warning = notice("warning", "Copy it now. It is shown this once and cannot be recovered.");
  const content = (close) => [
    h(
      "div",
      { class: "form-body" },
      warning,
      copyable(secret),
      text && h("p", { class: "muted" }, prose(text)),
    ),
    h("footer", button("Done", { kind: "primary", onclick: close })),
  ];
  return openDialog(title, content, { insistent: true, wide: true });
}

export function copyable(text) {
  const code = h("code", text);
  async function onclick({ currentTarget }) {
    try {
      await navigator.clipboard.writeText(text);
      fill(currentTarget, icon("check"), "Copied");
    } catch {
      // There is no clipboard over plain HTTP, or where the browser withholds it.
      getSelection().selectAllChildren(code);
      fill(currentTarget, "Selected: press Ctrl+C");
    }
  }
  return h(
    "div",
    { class: "copyable" },
    code,
    button("Copy", { icon: "copy", "aria-live": "polite", onclick }),
  );
}
