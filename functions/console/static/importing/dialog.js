// The import's steps: choose a file and see a preview, import it, and save the new keys.

import { downloadCsv } from "../lib/csv.js";
import { fill, h } from "../lib/dom.js";
import { percent, plural } from "../lib/format.js";
import { openDialog } from "../ui/dialogs.js";
import { field, select } from "../ui/fields.js";
import { fieldSet, section } from "../ui/form.js";
import { actionButton, button, notice, prose } from "../ui/parts.js";
import { apply } from "./applying.js";
import { preview } from "./preview.js";
import { figures, previewOf, refusals } from "./views.js";

const ENCODINGS = {
  "": "Detect it",
  cp1252: "Western European (cp1252)",
  cp1250: "Central European (cp1250)",
  cp1251: "Cyrillic (cp1251)",
  cp1253: "Greek (cp1253)",
  cp1254: "Turkish (cp1254)",
  cp1255: "Hebrew (cp1255)",
  cp1256: "Arabic (cp1256)",
  cp1257: "Baltic (cp1257)",
  cp874: "Thai (cp874)",
  cp932: "Japanese (shift_jis)",
  gb18030: "Simplified Chinese (gb18030)",
  cp950: "Traditional Chinese (big5)",
  cp949: "Korean (cp949)",
  mac_roman: "Macintosh (mac_roman)",
};
const DECIMAL_MARKS = {
  "": "Detect it",
  point: "Point, as in 1,250.50",
  comma: "Comma, as in 1.250,50",
};

const hint =
  "Its columns are `external_id` (your id for each customer) and, if you like, `display_name`, `plan` and `max_usd`. Known ids are updated, and a blank cell changes nothing.";

const FIELDS = [
  field("file", "CSV file", { hint }, (_, attributes) => {
    // Emptied first, or choosing the same file again after mending it would change nothing.
    const node = h("input", { type: "file", onclick: () => (node.value = ""), ...attributes });
    return { node, read: () => node.files[0] };
  }),
  section(
    "If letters or amounts are read wrongly",
    [
      select("encoding", "Encoding", ENCODINGS, { span: 3 }),
      select("decimal", "Decimal mark", DECIMAL_MARKS, { span: 3 }),
    ],
    { folded: true },
  ),
];

const problem = (error) => h("div", { role: "alert" }, notice("danger", prose(error.message)));

function progressBar(doing) {
  const meter = h("progress", { "aria-label": doing });
  const text = h("p", { class: "muted" }, `${doing}…`);
  function set(share) {
    meter.value = share;
    text.textContent = `${doing}… ${percent(share)}`;
  }
  return { node: h("div", { class: "stack" }, text, meter), set };
}

export function importDialog(keeper, onChanged) {
  const choices = fieldSet(FIELDS);
  const [result, footer] = [h("div", { class: "stack import" }), h("footer")];
  let latest;

  async function show(close) {
    const attempt = (latest = Symbol());
    const isWanted = () => attempt === latest && result.isConnected;
    const { file, ...options } = choices.read();
    const cancel = button("Cancel", { onclick: close });
    const progress = progressBar("Reading the file");
    fill(footer, cancel);
    fill(result, file && progress.node);
    if (!file) return;
    try {
      const found = await preview(file, options, (share) => (progress.set(share), isWanted()));
      if (!isWanted()) return;
      const changing = found.rows.filter(({ action }) => action !== "none");
      const onclick = () => (close(), run(changing, found.errors, keeper, onChanged));
      const label = changing.length
        ? `Import ${plural(changing.length, "row")}`
        : "Nothing to import";
      fill(result, previewOf(found));
      footer.append(button(label, { kind: "primary", disabled: !changing.length, onclick }));
    } catch (error) {
      if (isWanted()) fill(result, problem(error));
    }
  }

  function content(close) {
    for (const type of ["change", "cancel"]) choices.node.addEventListener(type, () => show(close));
    show(close);
    return [h("div", { class: "form-body" }, choices.node, result), footer];
  }
  openDialog("Import end users", content, { wide: true });
}

function run(rows, errors, keeper, onChanged) {
  const outcome = { created: 0, updated: 0, errors: [...errors] };
  const summary = () => [
    figures({
      Created: outcome.created,
      Changed: outcome.updated,
      "Left out": outcome.errors.length,
    }),
    refusals(
      outcome.errors.sort((a, b) => a.row - b.row),
      "These rows were not imported.",
    ),
  ];
  const work = (onProgress) => apply(rows, keeper, outcome, onProgress);
  const advice = "Import the same file again to finish: nobody is created twice.";
  keyDialog({ title: "Import end users", doing: "Importing", work, summary, advice }, keeper).then(
    onChanged,
  );
}

export function recoveryDialog(keeper, onChanged) {
  const summary = () =>
    h(
      "p",
      "Each end user whom that import created has a fresh key. Their earlier keys still work.",
    );
  const job = { title: "Keys from an unfinished import", doing: "Making fresh keys", summary };
  keyDialog({ ...job, work: keeper.replaceLost, advice: "Try again later." }, keeper).then(
    onChanged,
  );
}

/** Runs work that makes keys, and stays open until they have been downloaded. */
async function keyDialog({ title, doing, work, summary, advice }, keeper) {
  const [body, footer] = [h("div", { class: "form-body import" }), h("footer")];
  const holdBack = (event) => event.preventDefault();

  async function carryOut(close) {
    const progress = progressBar(doing);
    const stop = button("Stop", { onclick: () => (stop.disabled = true) });
    fill(body, progress.node);
    fill(footer, work !== keeper.replaceLost && stop);
    const failure = await work((share) => (progress.set(share), !stop.disabled)).catch(
      (error) => new Error(`${error.message} ${advice}`),
    );
    const { keys } = keeper;
    const done = actionButton("Done", { hidden: keys.length > 0 }, () =>
      keeper.settle().finally(close),
    );
    function save() {
      downloadCsv("end-user-keys", keys);
      done.hidden = false;
    }
    const warning = `Download the ${plural(keys.length, "new key")} now. The gateway cannot show a key again.`;
    fill(
      body,
      failure && problem(failure),
      keys.length > 0 && notice("warning", warning),
      summary(),
    );
    fill(
      footer,
      done,
      keys.length > 0 &&
        button("Download keys", { kind: "primary", icon: "download", onclick: save }),
    ).lastElementChild.focus();
  }

  addEventListener("beforeunload", holdBack);
  await openDialog(title, (close) => (carryOut(close), [body, footer]), {
    wide: true,
    insistent: true,
  });
  removeEventListener("beforeunload", holdBack);
}
