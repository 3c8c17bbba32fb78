// An import's new keys, which the gateway shows once.
//
// The keys stay in memory. Until they are saved, the browser's disk lists only whose they are,
// so that after a lost reply or a closed tab each of those end users can be given a fresh one.

import { session } from "../lib/api.js";
import { importRows, post } from "./requests.js";

const AT_ONCE = 500;

const settled = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = request.oncomplete = () => resolve(request.result);
    request.onerror = request.onabort = () => reject(request.error);
  });

async function withNotes(use) {
  const opening = indexedDB.open(`tollgate.import.${session.me.platform_id}`);
  opening.onupgradeneeded = () => opening.result.createObjectStore("owed", { autoIncrement: true });
  const database = await settled(opening);
  try {
    const transaction = database.transaction("owed", "readwrite", { durability: "strict" });
    const result = use(transaction.objectStore("owed"));
    await settled(transaction);
    return result;
  } finally {
    database.close();
  }
}

const readNotes = (store) => [store.getAllKeys(), store.getAll()];

export async function keyKeeper() {
  const found = await withNotes(readNotes).catch(() => null);
  const [notes, lists] = found?.map((request) => request.result) ?? [[], []];
  /** External ids that may have been created, and whose key is not in `keys`. */
  const owed = new Set(lists.flat());
  const keys = [];

  function add(externalId, rawKey) {
    keys.push({ external_id: externalId, raw_key: rawKey });
    owed.delete(externalId);
  }

  /** Call it before the request that creates them. */
  async function expect(externalIds) {
    if (!externalIds.length) return;
    notes.push((await withNotes((store) => store.add(externalIds))).result);
    externalIds.forEach((id) => owed.add(id));
  }

  /** Posting a known external id gives a fresh key. A dry run says which are known. */
  async function replaceLost(onProgress) {
    const total = owed.size;
    while (owed.size) {
      const ids = [...owed].slice(0, AT_ONCE);
      const asked = ids.map((id) => ({ external_id: id }));
      const { rows } = await importRows(asked, { dry_run: true });
      for (const { row } of rows.filter(({ action }) => action !== "create")) {
        add(ids[row - 1], (await post("/end-users", asked[row - 1])).api_key.raw_key);
        onProgress?.(1 - owed.size / total);
      }
      ids.forEach((id) => owed.delete(id));
    }
  }

  /** The keys have been saved: only those who are still owed one stay on the disk. */
  const settle = () =>
    withNotes((store) => {
      notes.splice(0).forEach((note) => store.delete(note));
      if (owed.size) store.add([...owed]);
    });

  return { keys, owed, add, expect, replaceLost, settle };
}
