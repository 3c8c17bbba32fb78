// Numbers as people type them: 5, 5,00, $1,250.50, 1 250,50, 30%.

const UNITS = /^(US ?\$|USD|\$) *| *(US ?\$|USD|\$|%)$/gi;
const GAPS = /(?<=\d)[ '’_](?=\d{3})/g;

const notation = (mark, group) =>
  new RegExp(
    `^([+-]?(?:[1-9]\\d{0,2}(?:(?:${group}\\d\\d)*|(?:${group}\\d{3})*)${group}\\d{3}|\\d+|(?=${mark}\\d)))(?:${mark}(\\d*))?(e[+-]?\\d+)?$`,
    "i",
  );
const NOTATIONS = [notation("\\.", ","), notation(",", "\\.")];

const writesPoints = (1.5).toLocaleString().includes(".");

/** The number, or an Error that says what to type. Nothing that has two meanings is guessed. */
export function readNumber(typed, { isWhole }) {
  const text = typed
    .normalize("NFKC")
    .trim()
    .replace("−", "-")
    .replace(UNITS, "")
    .replace(GAPS, "");
  const [withPoint, withComma] = NOTATIONS.map((pattern) => {
    const [found, whole, fraction, exponent = ""] = pattern.exec(text) ?? [];
    return found && Number(`${whole.replace(/[.,]/g, "")}.${fraction || 0}${exponent}`);
  });
  const readings = [...new Set([withPoint, withComma])].filter(Number.isFinite);
  if (!readings.length) throw new Error(`Enter a number, such as ${isWhole ? "1000" : "12.50"}.`);
  // Nobody gives a count three decimals, so its 1,000 and 1.000 are both a thousand.
  if (isWhole) {
    const count = readings.toSorted((a, b) => Math.abs(b) - Math.abs(a))[0];
    if (!Number.isSafeInteger(count)) throw new Error("Enter a whole number.");
    return count;
  }
  if (readings.length === 1 || (writesPoints && text.includes("."))) return readings[0];
  const [small, large] = readings.toSorted((a, b) => Math.abs(a) - Math.abs(b));
  throw new Error(`That could mean two things. Write ${large} or ${showNumber(small)}.`);
}

/** As `readNumber` takes it back in any language: never with exactly three decimals. */
export const showNumber = (number) =>
  String(number).replace(/^-?[1-9]\d{0,2}\.\d{3}$/, (text) => `${text}0`);
