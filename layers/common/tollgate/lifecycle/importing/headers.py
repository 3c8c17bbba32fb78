"""Finding a sheet's header row and separator, and which column is which."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from tollgate.base.errors import Invalid
from tollgate.infra.storage.search_keys import folded
from tollgate.lifecycle.importing.cells import split

_SEPARATORS = ",;\t|"
_MOST_ROWS_ABOVE = 50
_LONGEST_TITLE = 100
# Best first, without spaces or punctuation. Of two columns for one field, the better one is read.
_NAMES = {
    "external_id": "externalid extid externaluserid externalcustomerid customerid userid clientid "
    "accountid customernumber customerno accountnumber enduserid id",
    "display_name": "displayname name customername fullname companyname company accountname "
    "organisation organization customer",
    "plan": "plan planslug planname subscriptionplan pricingplan subscription tier",
    "max_usd": "maxusd maximumusd max budgetusd maxbudgetusd maxbudget monthlybudgetusd "
    "monthlybudget budget capusd cap spendlimit spendinglimit limitusd",
}
_MEANINGS = {
    name: (field, rank)
    for field, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}
_OWN_NAMES = [names.split()[0] for names in _NAMES.values()]
_RANK_OF_A_TYPO = 100


@dataclass(frozen=True)
class Header:
    row: int
    separator: str
    titles: list[str]
    # Each field's position.
    columns: dict[str, int]

    def is_repeated_in(self, values: Sequence[str]) -> bool:
        return [value.strip() for value in values] == self.titles

    def warnings(self) -> list[str]:
        read = {position: field for field, position in self.columns.items()}
        notes = [
            f"The column `{_printable(self.titles[position])}` was read as `{field}`."
            for position, field in read.items()
            if _plain(self.titles[position]) != _plain(field)
        ]
        left = [title for at, title in enumerate(self.titles) if title and at not in read]
        if left:
            named = ", ".join(f"`{_printable(title)}`" for title in left[:20])
            notes.append(f"These columns were not read: {named}.")
        return notes


def find_header(lines: Sequence[str]) -> Header:
    """The row that names the most columns, with the separator that makes it do so."""
    candidates = [
        Header(row, separator, [value.strip() for value in values], columns)
        for separator in _separators(lines)
        for row, values in islice(split(lines, separator), _MOST_ROWS_ABOVE)
        if values and "external_id" in (columns := _columns(values))
    ]
    if not candidates:
        first = next((line.strip() for line in lines if line.strip()), "")
        found = f"The file starts with `{_printable(first)}`" if first else "The file is empty"
        raise Invalid(
            "external_id",
            f"{found}, and no row has a column `external_id`. Put this header above the rows: "
            "external_id,display_name,plan,max_usd. With curl, use --data-binary @FILE.",
        )
    header = min(candidates, key=_unlikeliness)
    _refuse_twins(header)
    return header


def _unlikeliness(header: Header) -> tuple[object, ...]:
    id_title = header.titles[header.columns["external_id"]]
    return -len(header.columns), _meaning(id_title), header.row, -len(header.titles)


def _separators(lines: Sequence[str]) -> str:
    """Excel lets the first line name it."""
    named = re.match(r'"?sep=([^\r\n" ])"?\s*$', lines[0], re.IGNORECASE) if lines else None
    return named[1] if named else _SEPARATORS


def _columns(titles: Sequence[str]) -> dict[str, int]:
    meanings = [(*found, at) for at, title in enumerate(titles[:200]) if (found := _meaning(title))]
    return {field: position for field, _, position in sorted(meanings, reverse=True)}


def _meaning(title: str) -> tuple[str, int] | None:
    """A title that holds a separator is several titles, split at the wrong one."""
    title = title.strip()[:_LONGEST_TITLE]
    if any(mark in title for mark in ";\t|") or "," in re.sub(r"\(.*\)", "", title):
        return None
    # Without a note such as `(optional)`, but with one that names another currency.
    name = _plain(re.sub(r"\((optional|required|slug|usd|\$)\)", "", title, flags=re.IGNORECASE))
    if name in _MEANINGS:
        return _MEANINGS[name]
    near = difflib.get_close_matches(name, _OWN_NAMES, n=1, cutoff=0.88)
    return (_MEANINGS[near[0]][0], _RANK_OF_A_TYPO) if near else None


def _refuse_twins(header: Header) -> None:
    for field, position in header.columns.items():
        meaning = _meaning(header.titles[position])
        if sum(_meaning(title) == meaning for title in header.titles[:200]) > 1:
            raise Invalid(
                field, f"Row {header.row} has two columns for `{field}`. Remove or rename one."
            )


def _plain(title: str) -> str:
    return re.sub(r"[^\w€£¥]|_", "", folded(title[:_LONGEST_TITLE]))


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text[:60])
