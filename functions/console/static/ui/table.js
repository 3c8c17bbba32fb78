// Tables: a plain one, and one that pages, filters and exports a list of the API.

import { LARGEST_PAGE, api, nullOn, queryString } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, plural } from "../lib/format.js";
import { nameOf } from "../lib/lookups.js";
import { fieldSet } from "./form.js";
import { actionButton, button, emptyState, failure, lazy, skeleton, toast } from "./parts.js";
import { matches } from "./picker.js";
import { menu } from "./popover.js";

const PAGE_SIZE = 20;
const MOST_EXPORTED = 10_000;
const TYPING_PAUSE_MS = 200;

export const column = (title, cell) => ({ title, cell });
export const numeric = (title, cell) => ({ title, cell, class: "numeric" });

/** `actions(row)` gives the items of the row's menu. A column's `head(rows)` replaces its title. */
export function table({ label, columns, actions, rowName = nameOf }, rows) {
  const heads = columns.map((each) =>
    h("th", { scope: "col", class: each.class }, each.head?.(rows) ?? each.title),
  );
  const line = (row) =>
    h(
      "tr",
      { "data-id": row.id },
      columns.map((each) =>
        h("td", { class: each.class, "data-title": each.title }, each.cell(row)),
      ),
      actions &&
        h("td", { class: "row-actions" }, menu(`Actions for ${rowName(row)}`, actions(row))),
    );
  const head = h("thead", h("tr", heads, actions && h("td")));
  return h(
    "div",
    { class: "scrolls" },
    h("table", { "aria-label": label }, head, h("tbody", rows.map(line))),
  );
}

/**
 * Besides what `table` takes:
 *   path, query    the list
 *   mayBeAbsent    a 404 means that it has no rows
 *   empty          what `emptyState` shows while it has no rows
 *   filters        fields, whose values start as `params`, are kept in the URL, and go through `toQuery`
 *   searchText     for a list that the API cannot search: it is read whole, and searched here
 *   order          a comparator for such a list
 *   prepare(rows, reply)  loads what the cells need
 *   onFiltered()   the filters have changed
 *   exportAs       the CSV file's name
 */
export function listTable(settings) {
  const { path, query, filters, params, searchText, toQuery = (values) => values } = settings;
  const body = h("div", { tabindex: -1 }, skeleton());
  const range = h("span", { role: "status" });
  const previous = button("Previous page", {
    icon: "left",
    iconOnly: true,
    onclick: () => show(page - 1),
  });
  const next = button("Next page", {
    icon: "right",
    iconOnly: true,
    onclick: () => show(page + 1),
  });
  const pager = h("footer", { class: "pager", hidden: true }, range, previous, next);
  const filterSet = filters && fieldSet(filters, params);
  const search = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search",
    oninput: () => show(1),
  });
  const cursors = new Map();
  let page = 1;
  let everything, latest, typing;

  const filterValues = () => filterSet?.read() ?? {};
  let applied = queryString(filterValues());

  async function read(number, limit, cursor) {
    const position = cursor ? { cursor } : { page: number > 1 && number };
    if (!searchText) {
      const reply = api.get(path, { ...query, ...toQuery(filterValues()), ...position, limit });
      return (
        (await (settings.mayBeAbsent ? reply.catch(nullOn(404)) : reply)) ?? { data: [], total: 0 }
      );
    }
    everything ??= api
      .all(path, query)
      .then((rows) => (settings.order ? rows.sort(settings.order) : rows));
    const found = (await everything).filter((row) => matches(searchText(row), search.value));
    return { data: found.slice((number - 1) * limit, number * limit), total: found.length };
  }

  async function show(number) {
    const attempt = (latest = Symbol());
    body.ariaBusy = "true";
    try {
      const reply = await read(number, PAGE_SIZE, cursors.get(number));
      await settings.prepare?.(reply.data, reply);
      if (attempt !== latest) return;
      // The last row of the last page has been deleted.
      if (!reply.data.length && number > 1 && !reply.next_cursor) return await show(1);
      page = number;
      cursors.set(page + 1, reply.next_cursor);
      draw(reply);
    } catch (error) {
      if (attempt !== latest) return;
      everything = null;
      pager.hidden = true;
      fill(
        body,
        failure(error, () => show(number)),
      );
    }
    body.ariaBusy = null;
  }

  function draw(reply) {
    const focused = document.activeElement;
    const hadFocus = body.contains(focused) || pager.contains(focused);
    const rowId = focused.closest("tr")?.dataset.id;
    const first = (page - 1) * PAGE_SIZE;

    const isOpenEnded = reply.total_is_exact === false || !("total" in reply);
    fill(body, reply.data.length ? table(settings, reply.data) : emptyState(emptiness(reply)));
    fill(
      range,
      isOpenEnded
        ? `Page ${page}`
        : `${count(first + 1)}–${count(first + reply.data.length)} of ${count(reply.total)}`,
    );
    previous.disabled = page === 1;
    next.disabled = !hasMore(reply, first + PAGE_SIZE);
    pager.hidden = previous.disabled && next.disabled;
    if (hadFocus && (!focused.isConnected || focused.disabled)) {
      (body.querySelector(`[data-id="${rowId}"] [aria-haspopup]`) ?? body).focus();
    }
  }

  function emptiness(reply) {
    if (!search.value && !queryString(filterValues())) return settings.empty;
    const text = reply.next_cursor ? "The next page searches further back." : "Try other filters.";
    return { icon: "search", title: "Nothing matches", text };
  }

  /** The rows that match the filters, up to about `most`, and whether there are more. */
  async function allRows(most = Infinity) {
    const rows = [];
    let reply;
    for (let number = 1; !reply || (hasMore(reply, rows.length) && rows.length < most); number++) {
      reply = await read(number, LARGEST_PAGE, reply?.next_cursor);
      rows.push(...reply.data);
      if (!reply.data.length && !reply.next_cursor) break;
    }
    return { rows, isCut: hasMore(reply, rows.length) };
  }

  async function exportAll() {
    const { rows, isCut } = await allRows(MOST_EXPORTED);
    if (!rows.length) throw new Error("There is nothing to export.");
    const { downloadCsv } = await lazy("lib/csv.js");
    downloadCsv(settings.exportAs, rows);
    if (!isCut) return toast(`Exported ${plural(rows.length, "row")}.`);
    toast(
      `Only the newest ${count(rows.length)} rows were exported. Narrow the filters for the rest.`,
      "danger",
    );
  }

  function applyFilters() {
    clearTimeout(typing);
    if (!body.isConnected || !filterSet.check()) return;
    const text = queryString(filterValues());
    if (text === applied) return;
    applied = text;
    history.replaceState(null, "", location.hash.split("?")[0] + (text && `?${text}`));
    cursors.clear();
    settings.onFiltered?.();
    show(1);
  }

  function searchSoon({ target }) {
    clearTimeout(typing);
    if (target.type === "search") typing = setTimeout(applyFilters, TYPING_PAUSE_MS);
  }

  function reload({ fromStart } = {}) {
    everything = null;
    return show(fromStart ? 1 : page);
  }

  filterSet?.node.addEventListener("change", applyFilters);
  filterSet?.node.addEventListener("input", searchSoon);
  const toolbar =
    (filterSet || searchText) &&
    h("div", { class: "toolbar" }, filterSet?.node, searchText && search);
  show(1);
  return {
    content: [toolbar, body, pager],
    reload,
    allRows,
    exportButton: settings.exportAs && actionButton("Export CSV", { icon: "download" }, exportAll),
  };
}

const hasMore = (reply, seen) =>
  "next_cursor" in reply ? Boolean(reply.next_cursor) : seen < reply.total;

/** A list's table, on a card of its own. */
export const listCard = (list) => h("div", { class: "card" }, list.content);
