import { collectionResource } from "../forms/collections.js";
import { api, can, own } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { count, fromNow, plural } from "../lib/format.js";
import { formDialog, infoDialog } from "../ui/dialogs.js";
import { field, json, lines, paragraph, text } from "../ui/fields.js";
import { form } from "../ui/form.js";
import {
  actionButton,
  badge,
  button,
  card,
  muted,
  padded,
  pageHeader,
  tags,
  toast,
} from "../ui/parts.js";
import { deleteDialog, itemActions } from "../ui/resource.js";
import { column, listTable, numeric } from "../ui/table.js";

const BACK = { href: "#/collections", title: "Collections" };

export default async function collectionPage({ id }) {
  const collection = await api.get(own(`/collections/${id}`));
  const about = [collection.description, `Embedded with ${collection.embedding_model}`]
    .filter(Boolean)
    .join(" · ");
  return [
    pageHeader(
      collection.name,
      about,
      itemActions(collectionResource, collection, BACK.href),
      BACK,
    ),
    documents(own(`/collections/${id}/documents`)),
    can("collections.use") && searchCard(id),
  ];
}

function documents(path) {
  const mayWrite = can("collections.write");
  const reload = () => list.reload();
  const resource = { noun: "document", path, removal: "No search will find it." };

  async function open(row) {
    const whole = await api.get(`${path}/${row.id}`);
    if (mayWrite) documentDialog(path, whole, reload);
    else infoDialog(whole.name, h("p", { class: "verbatim" }, whole.contents));
  }

  const list = listTable({
    label: "Documents",
    path,
    columns: [
      column("Name", (row) => actionButton(row.name, { class: "link" }, () => open(row))),
      column("Tags", (row) => tags(row.tags)),
      numeric("Characters", (row) => count(row.characters)),
      numeric("Passages", (row) => count(row.passages)),
      column("Updated", (row) => fromNow(row.updated_at)),
    ],
    actions: (row) => [
      mayWrite && { label: "Edit", run: () => open(row) },
      mayWrite && { label: "Delete", danger: true, run: () => deleteDialog(resource, row, reload) },
    ],
    empty: {
      icon: "book",
      title: "No documents yet",
      text: "Paste some text, or load a text file.",
    },
  });
  const add = button("Add document", {
    kind: "primary",
    icon: "plus",
    onclick: () => documentDialog(path, null, reload),
  });
  return card({ title: "Documents", actions: mayWrite && add }, list.content);
}

function documentDialog(path, existing, onChanged) {
  formDialog({
    title: existing?.name ?? "Add document",
    wide: true,
    values: existing ?? {},
    fields: [
      !existing && text("name", "Name", { required: true, placeholder: "policies/refunds" }),
      contentsField,
      lines("tags", "Tags", { span: 3, hint: "One a line." }),
      json("metadata", "Metadata", { span: 3, blank: {}, rows: 2 }),
    ],
    async onSubmit(values) {
      // The API would replace it without asking.
      if (!existing && (await api.get(path, { name: values.name })).total) {
        throw Object.assign(new Error("A document has this name. Open it to replace it."), {
          param: "name",
        });
      }
      return api.put(path, { name: existing?.name, ...values });
    },
    onDone(saved) {
      toast(`Saved as ${plural(saved.passages, "passage")}.`);
      onChanged();
    },
  });
}

const contentsField = field("contents", "Contents", { required: true }, (initial, attributes) => {
  const area = paragraph("", "", { rows: 12 }).control(initial, attributes);
  const problem = h("p", { class: "problem", role: "alert" });
  async function load({ target }) {
    const [file] = target.files;
    fill(problem);
    try {
      if (file)
        area.node.value = new TextDecoder("utf-8", { fatal: true }).decode(
          await file.arrayBuffer(),
        );
    } catch {
      target.value = "";
      fill(problem, `${file.name} is not UTF-8 text.`);
    }
  }
  const chooser = h("input", { type: "file", "aria-label": "Load a text file", onchange: load });
  return { node: [area.node, chooser, problem], read: area.read };
});

function searchCard(id) {
  const results = h("div", { role: "status" });
  const passage = ({ name, score, content }) =>
    h(
      "li",
      h("strong", name),
      badge(score.toFixed(2), "info"),
      h("p", { class: "verbatim muted" }, content),
    );

  async function onSubmit({ terms }) {
    const { data } = await api.post("/v1/query", { collections: [id], terms });
    fill(
      results,
      data.length
        ? h("ol", { class: "passages" }, data.map(passage))
        : padded(muted("No passage is similar enough.")),
    );
  }

  const search = form({
    fields: [text("terms", "Question", { required: true })],
    submitLabel: "Search",
    onSubmit,
  });
  search.classList.add("inline");
  return card(
    {
      title: "Try a search",
      text: "See what an agent would be given. It costs one embedding call.",
    },
    search,
    results,
  );
}
