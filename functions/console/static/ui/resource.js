// Creating, changing and deleting the things of one list, and the page that shows them.

import { api, can } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { nameOf } from "../lib/lookups.js";
import { confirmDialog, formDialog } from "./dialogs.js";
import { changesFrom, withoutBlanks } from "./form.js";
import { actionButton, pageHeader, refresh, toast } from "./parts.js";
import { listCard, listTable } from "./table.js";

const same = (values) => values;

// A resource has:
//   noun, path, permission   "role", its list's path, and what changing one takes
//   fields(row)              the form; `row` is undefined for a new one
//   toValues, toBody         between a row, the form's values and a request, where they differ
//   sentWith                 for a field, another that the API wants whenever it changes
//   sentBlank                fields whose blank a new one must state, since it is not the default
//   onCreated(reply)         such as showing a secret
//   onEdited(reply, row)     the same, after a change
//   removal                  what deleting one does; without it, none can be deleted
//   beforeRemoval(row, done) a `warning` to show first, and an `alternative` to offer
//   isFixed(row)             true of those that cannot be changed

export async function createDialog(resource, onChanged) {
  const { noun, path, fields, wide, toBody = same, onCreated, verb = "Create" } = resource;
  formDialog({
    title: `${verb} ${noun}`,
    submitLabel: verb,
    wide,
    fields: await fields(),
    onSubmit(given) {
      const body = toBody(given);
      const stated = (resource.sentBlank ?? []).map((name) => [name, body[name]]);
      return api.post(path, { ...withoutBlanks(body), ...Object.fromEntries(stated) });
    },
    async onDone(reply) {
      if (onCreated) await onCreated(reply);
      else toast(`${sentence(noun)} created.`);
      onChanged(reply);
    },
  });
}

async function editDialog(resource, row, onChanged) {
  const { noun, path, fields, wide, toValues = same, toBody = same, sentWith = {} } = resource;
  formDialog({
    title: `Edit ${noun}`,
    wide,
    values: toValues(row),
    fields: await fields(row),
    // Only what changed is sent, so that someone else's edit to another field survives.
    onSubmit(given, initial) {
      const body = toBody(given, row);
      const changes = changesFrom(toBody(initial, row), body);
      for (const [name, other] of Object.entries(sentWith)) {
        if (name in changes) changes[other] = body[other];
      }
      return api.patch(`${path}/${row.id}`, changes);
    },
    onDone(reply) {
      toast("Saved.");
      resource.onEdited?.(reply, row);
      onChanged();
    },
  });
}

export async function deleteDialog(resource, row, onChanged, onKept = onChanged) {
  const { noun, path, removal, beforeRemoval, rowName = nameOf } = resource;
  const { warning, alternative } = (await beforeRemoval?.(row, onKept)) ?? {};
  confirmDialog({
    title: `Delete ${rowName(row)}?`,
    intro: [warning, h("p", `${removal} This cannot be undone.`)],
    alternative,
    submitLabel: `Delete ${noun}`,
    onSubmit: () => api.delete(`${path}/${row.id}`),
    onDone() {
      toast(`${sentence(noun)} deleted.`);
      onChanged();
    },
  });
}

/** The buttons of one thing's own page. Deleting it leads to `listHref`. */
export function itemActions(resource, row, listHref) {
  if (!can(resource.permission)) return null;
  const remove = () => deleteDialog(resource, row, () => location.replace(listHref), refresh);
  return [
    actionButton("Edit", {}, () => editDialog(resource, row, refresh)),
    actionButton("Delete", {}, remove),
  ];
}

/** A resource's table and its button. `moreActions(row, reload)` adds to each row's menu. */
export function resourceList(resource) {
  const { noun, permission, removal, isFixed, moreActions, verb = "Create" } = resource;
  const mayWrite = can(permission);
  const reload = () => list.reload();
  const create = () => createDialog(resource, () => list.reload({ fromStart: true }));

  function actions(row) {
    const isOpen = mayWrite && !isFixed?.(row);
    return [
      isOpen && { label: "Edit", run: () => editDialog(resource, row, reload) },
      ...(moreActions?.(row, reload) ?? []),
      isOpen &&
        removal && {
          label: "Delete",
          danger: true,
          run: () => deleteDialog(resource, row, reload),
        },
    ];
  }

  const list = listTable({ label: resource.title, actions, ...resource });
  const createButton =
    mayWrite && actionButton(`${verb} ${noun}`, { kind: "primary", icon: "plus" }, create);
  return { ...list, createButton };
}

export function resourcePage(resource) {
  const list = resourceList(resource);
  return [
    pageHeader(resource.title, resource.text, [list.exportButton, list.createButton]),
    listCard(list),
  ];
}
