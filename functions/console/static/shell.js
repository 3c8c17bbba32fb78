// The frame around every page, and the router that fills it from the URL's fragment.

import { can, session, signOut, storedGrant } from "./lib/api.js";
import { fill, h } from "./lib/dom.js";
import { OPERATOR_PAGES, PLATFORM_PAGES } from "./navigation.js";
import { SIGNED_OUT } from "./sso/flow.js";
import { icon } from "./ui/icons.js";
import { brand, button, emptyState, failure, lazy, prose, skeleton } from "./ui/parts.js";

const ADDRESS = /^(?:#\/?([a-z-]*)(?:\/([0-9a-f-]{36}))?(?:\?(.*))?)?$/;
const THEMES = { system: "screen", light: "sun", dark: "moon" };

const sections = session.isOperator ? OPERATOR_PAGES : PLATFORM_PAGES;
const pages = Object.values(sections).flat();
const isOpen = (page) => !page.needs.length || page.needs.some(can);

const main = h("main", { tabindex: -1 });
const menuButton = button("Menu", { icon: "menu", iconOnly: true, onclick: () => toggleMenu() });
const account = h("div");
let visit = new AbortController();

export function showShell() {
  const skip = button("Skip to content", { kind: "skip", onclick: () => main.focus() });
  const bar = h("header", { class: "top-bar" }, brand(), menuButton);
  const toasts = h("div", { id: "toasts", role: "status" });
  document.body.replaceChildren(skip, h("div", { class: "shell" }, bar, sidebar(), main), toasts);
  addEventListener("hashchange", () => show().then(() => main.focus({ preventScroll: true })));
  addEventListener("refresh", () => show({ inPlace: true }));
  addEventListener("account", showAccount);
  addEventListener("keydown", (event) => event.key === "Escape" && toggleMenu(false));
  show();
}

function toggleMenu(wanted = menuButton.ariaExpanded !== "true") {
  menuButton.ariaExpanded = String(wanted);
  document.body.classList.toggle("menu-open", wanted);
}

function sidebar() {
  const link = (page) =>
    h(
      "a",
      { href: `#/${page.path}`, onclick: () => toggleMenu(false) },
      icon(page.icon),
      page.title,
    );
  const groups = Object.entries(sections).map(([title, all]) => {
    const open = all.filter(isOpen);
    return open.length > 0 && [title && h("p", title), open.map(link)];
  });
  const footer = h(
    "footer",
    account,
    themeButton(),
    button("Sign out", { icon: "exit", iconOnly: true, onclick: leave }),
  );
  return h(
    "aside",
    { class: "sidebar" },
    brand(),
    h("nav", { "aria-label": "Pages" }, groups),
    footer,
  );
}

function leave() {
  if (storedGrant()) localStorage.setItem(SIGNED_OUT, "yes");
  signOut();
}

function showAccount() {
  const name = session.isOperator ? "Operator" : (session.platform?.name ?? "Platform");
  const person = storedGrant()?.name;
  const who = person
    ? h("small", { class: "truncate" }, person)
    : h("small", { class: "mono truncate" }, `${session.keyPrefix}…`);
  fill(account, h("strong", { class: "truncate" }, name), who);
}

function themeButton() {
  const { dataset } = document.documentElement;
  const names = Object.keys(THEMES);
  const onclick = ({ currentTarget }) => {
    dataset.theme = names[(names.indexOf(dataset.theme) + 1) % names.length];
    localStorage.setItem("tollgate.theme", dataset.theme);
    const next = themeButton();
    currentTarget.replaceWith(next);
    next.focus();
  };
  return button(`Theme: ${dataset.theme}`, {
    icon: THEMES[dataset.theme],
    iconOnly: true,
    onclick,
  });
}

async function show({ inPlace = false } = {}) {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const [isAddress, path, id, query] = ADDRESS.exec(location.hash) ?? [null];
  const page = isAddress === null ? null : pages.find((each) => !path || each.path === path);

  showAccount();
  document.title = `${page?.title ?? "Not found"} · Tollgate`;
  for (const link of document.querySelectorAll(".sidebar nav a")) {
    link.ariaCurrent = link.hash === `#/${page?.path}` ? "page" : null;
  }
  if (!inPlace) {
    toggleMenu(false);
    document.querySelectorAll("dialog:not([closedby=none])").forEach((dialog) => dialog.close());
    main.replaceChildren(skeleton());
    scrollTo(0, 0);
  }

  const params = Object.fromEntries(new URLSearchParams(query));
  const content = await render(page, { id, params, signal }).catch((error) => failure(error, show));
  if (signal.aborted) return;
  const hadFocus = main.contains(document.activeElement);
  main.replaceChildren(h("div", { class: "page" }, content));
  if (hadFocus) main.focus({ preventScroll: true });
}

async function render(page, context) {
  const file = context.id ? page?.itemFile : (page?.file ?? page?.path);
  if (!file) {
    const action = h("a", { href: "#/", class: "button" }, "Go to the first page");
    return emptyState({
      icon: "search",
      title: "No such page",
      text: "Check the address.",
      action,
    });
  }
  if (!isOpen(page)) {
    const needed = page.needs.map((name) => `\`${name}\``).join(" or ");
    const text = prose(`It needs the permission ${needed}, which this sign-in does not have.`);
    return emptyState({ icon: "lock", title: `You cannot open ${page.title}`, text });
  }
  return lazy(`pages/${file}.js`).then(
    (module) => module.default(context),
    (error) => failure(error, () => location.reload()),
  );
}
