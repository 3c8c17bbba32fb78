// Forms: fields laid out, read as a request body, and marked with the API's complaints.

import { fill, h, uniqueId } from "../lib/dom.js";
import { field } from "./fields.js";
import { button, notice, prose, whileBusy } from "./parts.js";

/** Fields under a heading. With `folded`, they start out of sight. */
export const section = (title, fields, options) => ({ title, fields, ...options });

/** A list of like objects, each with these fields. What has no field is carried along. */
export function repeated(name, label, fields, { noun, least = 0, ...options }) {
  return field(name, label, { layout: "group", ...options }, (initial) => {
    const items = [];
    const list = h("div", { class: "repeated" });

    function add(values = {}) {
      const item = { values, set: fieldSet(fields, values) };
      const onclick = () => {
        items.splice(items.indexOf(item), 1);
        node.remove();
        adder.focus();
      };
      const node = h(
        "div",
        item.set.node,
        button(`Remove ${noun}`, { icon: "close", iconOnly: true, onclick }),
      );
      items.push(item);
      list.append(node);
      return node;
    }

    const adder = button(`Add ${noun}`, {
      icon: "plus",
      onclick: () => add().querySelector("input").focus(),
    });
    (initial ?? Array.from({ length: least })).forEach((values) => add(values));
    return {
      node: [list, adder],
      read: () => items.map(({ values, set }) => withoutBlanks({ ...values, ...set.read() })),
      locate(rest) {
        const [, index, inner] = /^\[(\d+)\]\.(.+)/.exec(rest) ?? [];
        return items[index]?.set.locate(inner);
      },
    };
  });
}

export const withoutBlanks = (values) =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null));

/** What a PATCH needs: the top-level fields that differ. */
export const changesFrom = (before, after) =>
  Object.fromEntries(
    Object.entries(after).filter(
      ([name, value]) => JSON.stringify(value) !== JSON.stringify(before[name]),
    ),
  );

export function fieldSet(fields, values = {}) {
  const controls = [];
  const conditional = [];

  function build(spec) {
    const node = spec.fields ? sectionElement(spec, grid(spec.fields)) : mount(spec);
    if (spec.when) conditional.push([node, spec.when]);
    return node;
  }

  function mount(spec) {
    const given = spec.name.split(".").reduce((value, step) => value?.[step], values);
    controls.push(controlFor(spec, given ?? spec.initial));
    return controls.at(-1).element;
  }

  function read() {
    const body = {};
    for (const control of controls.filter(({ element }) => !element.closest("[hidden]"))) {
      assign(body, control.name.split("."), control.read());
    }
    return body;
  }

  function update() {
    const now = {
      ...values,
      ...Object.fromEntries(controls.map((each) => [each.name, each.read()])),
    };
    // Disabled too, so that the browser does not validate what nobody can see.
    for (const [element, when] of conditional) element.hidden = element.disabled = !when(now);
  }

  function locate(param) {
    const control = controls.find(({ name }) =>
      `${param}.`.replaceAll("[", ".").startsWith(`${name}.`),
    );
    if (!control || control.element.closest("[hidden]")) return null;
    return control.locate?.(param.slice(control.name.length)) ?? control.element;
  }

  /** Whether all can be read. If not, the first that cannot is marked. */
  function check() {
    update();
    unmark(node);
    const input = node.querySelector(":is(input, select, textarea):invalid");
    if (!input) return true;
    const isBlank = input.validity.valueMissing;
    const ask = input.role === "combobox" ? "Choose one from the list." : "Fill this in.";
    mark(input.closest(".field"), isBlank ? ask : input.validationMessage);
    return false;
  }

  const grid = (specs) => h("div", { class: "fields" }, specs.flat().filter(Boolean).map(build));
  const node = grid(fields);
  for (const type of ["input", "change"]) node.addEventListener(type, update);
  update();
  node.addEventListener("input", ({ target }) => unmark(target.closest(".field") ?? target));
  return { node, read, locate, check };
}

/** Says what is wrong under the field. The browser's own bubble can point under the top bar. */
function mark(element, message) {
  fill(element.lastElementChild, prose(message));
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
  const input = element.querySelector("input, select, textarea");
  input?.setAttribute("aria-invalid", "true");
  input?.focus({ preventScroll: true });
  element.scrollIntoView({ block: "center" });
}

function unmark(scope) {
  for (const element of scope.querySelectorAll(".field > .problem:last-child")) fill(element);
  for (const element of scope.querySelectorAll("[aria-invalid]")) element.ariaInvalid = null;
}

/** An object whose fields are all blank is itself null. */
function assign(target, [step, ...rest], value) {
  if (!rest.length) return void (target[step] = value);
  const inner = target[step] ?? {};
  assign(inner, rest, value);
  target[step] = Object.values(inner).every((each) => each === null) ? null : inner;
}

function sectionElement({ title, hint, folded }, grid) {
  const content = [hint && h("p", { class: "hint" }, prose(hint)), grid];
  const inner = folded ? h("details", h("summary", title), content) : [h("legend", title), content];
  return h("fieldset", { class: "section" }, inner);
}

function controlFor(
  { name, label, hint, required, placeholder, span = 6, layout, control },
  initial,
) {
  const id = uniqueId();
  const help = h("p", { id: `${id}-hint`, class: "hint" }, hint && prose(hint));
  const problem = h("p", { id: `${id}-problem`, class: "problem", role: "alert" });
  const made = control(initial, {
    id,
    required,
    placeholder,
    "aria-describedby": `${help.id} ${problem.id}`,
  });
  const isGroup = layout === "group";
  const caption = isGroup
    ? h("legend", label)
    : h("label", { for: id, class: required && "required" }, label);
  const attributes = {
    class: `field span-${span} ${layout ?? ""}`,
    role: !isGroup && "presentation",
  };
  return { ...made, name, element: h("fieldset", attributes, caption, made.node, help, problem) };
}

/**
 * A form that calls `onSubmit(values, initialValues)`. If that throws, all that was typed stays,
 * and the message appears at the field that it names.
 */
export function form({
  fields = [],
  values,
  intro,
  submitLabel = "Save",
  danger,
  secondary,
  onSubmit,
}) {
  const set = fieldSet(fields, values);
  let initial = set.read();
  const general = h("div", { role: "alert" });
  const submit = button(submitLabel, { type: "submit", kind: danger ? "danger" : "primary" });

  function complain(error) {
    const element = error.param && set.locate(error.param);
    if (!element)
      return fill(general, notice("danger", prose(error.message))).scrollIntoView({
        block: "nearest",
      });
    mark(element, error.message);
  }

  async function onsubmit(event) {
    event.preventDefault();
    fill(general);
    if (!set.check()) return;
    const save = async () => {
      const now = set.read();
      await onSubmit(now, initial);
      initial = now;
    };
    await whileBusy(submit, save).catch(complain);
  }

  const body = h("div", { class: "form-body" }, general, intro && h("div", intro), set.node);
  return h("form", { novalidate: true, onsubmit }, body, h("footer", secondary, submit));
}
