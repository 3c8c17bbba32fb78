// Names for ids, and options for pickers. What the key may not read is left out, not an error.

import { LARGEST_PAGE, api, can, nullOn, own, session } from "./api.js";

// Fewer unknown ids than this are cheaper to read one by one than with a page of their list.
const WORTH_A_LIST = 4;

export const nameOf = (record) =>
  record.display_name ?? record.name ?? record.external_id ?? record.key_prefix;

export const shortId = (id) => `…${id.slice(-8)}`;

const mayRead = (collection) => can(`${collection.replace(/[-/]/, "_")}.read`);

export const asOption = (record) => ({
  value: record.id,
  label: nameOf(record),
  detail: record.key_prefix ?? record.slug ?? (record.display_name && record.external_id),
});

/** Every record of a short list, such as "roles". */
export const recordsOf = async (collection) =>
  mayRead(collection) ? api.all(own(`/${collection}`)) : [];

export const optionsOf = async (collection) => (await recordsOf(collection)).map(asOption);

export const labelOf = (options, id) =>
  options.find((option) => option.value === id)?.label ?? shortId(id);

/** A function that names these ids of a list that may be long, such as "end-users". */
export function namer(collection) {
  const names = new Map();
  const note = (record) => names.set(record.id, nameOf(record));
  const path = session.isOperator ? `/v1/admin/${collection}` : own(`/${collection}`);
  let isListed = false;

  const name = (id) => names.get(id) ?? shortId(id);
  name.learn = async (ids) => {
    const unknown = () => [...new Set(ids)].filter((id) => id && !names.has(id));
    if (!mayRead(collection) || !unknown().length) return;
    if (!isListed && (session.isOperator || unknown().length >= WORTH_A_LIST)) {
      (await api.get(path, { limit: LARGEST_PAGE })).data.forEach(note);
      isListed = true;
    }
    const read = async (id) => {
      const record = await api.get(`${path}/${id}`).catch(nullOn(403, 404));
      return record ? note(record) : names.set(id, null);
    };
    if (!session.isOperator) await Promise.all(unknown().map(read));
  };
  return name;
}

/** Picker settings: the newest end users at once, and any other by searching. */
export function endUserChoices() {
  const list = async (query) =>
    mayRead("end-users") ? (await api.get(own("/end-users"), query)).data.map(asOption) : [];
  return {
    options: () => list({ limit: LARGEST_PAGE }),
    search: (text) => list({ q: text }),
    placeholder: "Name or external id",
  };
}

/** Picker settings: the newest keys of each type. */
export function keyChoices() {
  const lists = session.isOperator
    ? [["/v1/admin/api-keys", {}]]
    : ["platform", "public", "end_user"].map((type) => [own("/api-keys"), { type }]);
  const read = async ([path, query]) =>
    (await api.get(path, { ...query, limit: LARGEST_PAGE })).data;
  return {
    options: async () =>
      mayRead("api-keys") ? (await Promise.all(lists.map(read))).flat().map(asOption) : [],
  };
}

/** The models that this key can call: of one kind, or of all. */
export async function modelOptions(kind) {
  if (!can("models.use")) return [];
  const { data } = await api.get("/v1/models");
  return data
    .filter((card) => card.owned_by !== "agent" && (!kind || card.kind === kind))
    .map((card) => ({ value: card.id, label: card.id, detail: card.owned_by }));
}

export async function providerOptions() {
  const providers = await api.all("/v1/admin/providers");
  return providers.map(asOption).sort((a, b) => a.label.localeCompare(b.label));
}
