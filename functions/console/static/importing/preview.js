// What importing a file would do. The gateway reads it: this only cuts a large one into parts.

import { tryFile } from "./requests.js";

// The route takes 4 MB, but reads all of it again for every 500 rows.
const WHOLE_BYTES = 64 * 1024;
const [PART_BYTES, PART_ROWS] = [512 * 1024, 2000];
// One row, whose quoted cells may hold line breaks.
const ROW =
  /(?:[^\r\n"]+|(?<=(?:^|[,;\t|\r\n]) *)"(?:[^"]|""){0,10000}"(?= *(?:[,;\t|\r\n]|$))|")*(?:\r?\r?\n|\r|$)/g;

/** Rows are cut at bytes, so a file in UTF-16 becomes UTF-8 first. */
async function bytesOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  const [first, second] = bytes;
  const wide =
    (((first === 0xff && second === 0xfe) || (first && second === 0)) && "utf-16le") ||
    (((first === 0xfe && second === 0xff) || (first === 0 && second)) && "utf-16be");
  if (!wide || bytes.length <= WHOLE_BYTES) return bytes;
  return new TextEncoder().encode(`\ufeff${new TextDecoder(wide).decode(bytes)}`);
}

/** Where each row starts, and then where the last ends. */
function rowStarts(bytes) {
  const text = new TextDecoder("latin1").decode(bytes);
  return Array.from(text.matchAll(ROW), (row) => row.index);
}

/** Yields the report on each 500 rows, numbered as in the whole file, with the `share` done. */
async function* reportsOn(file, options) {
  const bytes = await bytesOf(file);
  const starts = bytes.length > WHOLE_BYTES ? rowStarts(bytes) : [0, bytes.length];
  // The title and the header, as the gateway found them in the first part. They lead every part.
  let leading = 0;
  for (let from = 0, to = 0; to < starts.length - 1; from = to) {
    const last = Math.min(starts.length - 1, from + PART_ROWS);
    while (to < last && starts[to] - starts[from] < PART_BYTES) to++;
    const pieces = [bytes.subarray(0, starts[leading]), bytes.subarray(starts[from], starts[to])];
    const shift = from - leading;
    const renumbered = (each) => ({ ...each, row: each.row + shift });
    for (let offset = 0; offset !== null;) {
      const report = await tryFile(new Blob(pieces), { ...options, offset });
      const [rows, errors] = [report.rows.map(renumbered), report.errors.map(renumbered)];
      for (const error of errors) {
        error.message = error.message.replace(/(?<=already in row )\d+/, (row) => +row + shift);
      }
      if (!from && !offset) {
        leading = Math.min(to, ...[...rows, ...errors].map(({ row }) => row - 1));
      }
      offset = report.next_offset;
      const read = (starts[to] - starts[from]) * (offset === null ? 1 : offset / report.total_rows);
      const share = (starts[from] + read) / bytes.length;
      yield { rows, errors, warnings: from ? laterWarnings(report) : report.warnings, share };
    }
  }
}

/** A later part's line numbers are its own. */
const laterWarnings = ({ warnings }) =>
  warnings.map((warning) => warning.replace(/\bline \d+ has/, "a line has"));

/** `{rows, errors, warnings}` for the whole file; null if `onProgress(share)` said to stop. */
export async function preview(file, options, onProgress) {
  const [byId, errors, warnings] = [new Map(), [], new Map()];
  for await (const report of reportsOn(file, options)) {
    errors.push(...report.errors);
    for (const warning of report.warnings) {
      const kind = warning.split(":")[0];
      if (!warnings.has(kind)) warnings.set(kind, warning);
    }
    // The gateway finds an id that is repeated within a part, and this one across parts.
    for (const row of report.rows) {
      const id = row.external_id.normalize();
      if (byId.has(id)) {
        const message = `\`${id}\` is already in row ${byId.get(id).row}, which is the one that counts.`;
        errors.push({ row: row.row, message });
      } else byId.set(id, row);
    }
    if (!onProgress(report.share)) return null;
  }
  errors.sort((a, b) => a.row - b.row);
  return { rows: [...byId.values()], errors, warnings: [...warnings.values()] };
}
