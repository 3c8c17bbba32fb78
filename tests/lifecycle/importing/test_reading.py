import pytest

from tollgate.base.errors import Invalid
from tollgate.lifecycle.importing.reading import GoodRow, read_csv

SHEET = "external_id,display_name,plan,max_usd\n007,José Müller,pro,1250.5\nc-2,,,\n"
MEANT = [("007", "José Müller", "pro", 1250.5), ("c-2", None, None, None)]


def read(content, **options):
    sheet = read_csv(content.encode() if isinstance(content, str) else content, **options)
    good = [tuple(vars(it.fields).values()) for it in sheet.rows if isinstance(it, GoodRow)]
    return good, {it.row: it.message for it in sheet.rows if not isinstance(it, GoodRow)}


@pytest.mark.parametrize(
    "saved",
    [
        *(SHEET.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(SHEET.replace("\n", ending) for ending in ("\r\n", "\r", "\r\r\n", "\n\n,,,\n", ",,\n")),
        *(SHEET.replace(",", separator) for separator in (";", "\t", "|", " , ")),
        SHEET.replace(",", ";").replace("1250.5", "1.250,50 $"),
        SHEET.replace("1250.5", '"$1,250.50"'),
        SHEET.replace("1250.5", '"1\u202f250,5" '),
        SHEET.replace("007", '="007"'),
        SHEET.replace("007", "\u200b'007"),
        SHEET.replace("José Müller", '"José\nMüller"'),
        SHEET.replace("José ", "José\xa0"),
        SHEET.replace("c-2,,,\n", "c-2"),
        SHEET.replace("c-2", "\ufeffexternal_id,display_name,plan,max_usd\nc-2"),
        "sep=;\n" + SHEET.replace(",", ";"),
        'Customer ID\nExported 1.2.2027; by "Ann\n\n' + SHEET,
        "External ID *,displayName, PLAN ,Max. USD\n" + SHEET.partition("\n")[2],
        "Customer ID,Company,Tier,Budget ($)\n" + SHEET.partition("\n")[2],
        "id,max_usd,notes,plan,display_name,external_id\n1,1250.5,x,pro,José Müller,007\n2,,,,,c-2",
    ],
)
def test_a_sheet_means_the_same_however_it_was_saved(saved):
    assert read(saved) == (MEANT, {})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('c-9,"Acme,pro,5', "quote"),
        ("c-9,Acme,pro,5,50", "5 cells"),
        ("c-9;Acme;pro;5", "not separated"),
        ("c-9,Acme,pro,€5", "US dollars"),
        ("c-9,Acme,pro,-5", "US dollars"),
        ('c-9,Acme,pro,"1,2,3"', "US dollars"),
        ("c-9,Acme,pro,0", "`max_usd`"),
        ("1.23457E+11,Acme,pro,5", "shortened"),
        ("Total,,,1255.5", "total"),
        ("```", "note"),
        (",Acme,pro,5", "`external_id`"),
        ("007,Again,pro,5", "row 2"),
    ],
)
def test_a_bad_row_is_named_and_the_others_are_kept(line, cause):
    good, errors = read(SHEET.replace("c-2", f"{line}\nc-2"))
    assert (good, list(errors)) == (MEANT, [3])
    assert cause in errors[3]


def test_a_title_that_could_be_a_header_is_not_taken_for_it():
    assert read("Customer ID\nexternal_id\n007\n") == ([("007", None, None, None)], {})


def test_an_amount_with_two_meanings_needs_its_column_or_an_option_to_settle_it():
    alone = "external_id;max_usd\na;1.250\nb;7\n"
    good, errors = read(alone)
    assert good == [("b", None, None, 7)]
    assert "1250 or 1.25" in errors[2]
    assert read(alone, decimal="point")[0][0][3] == 1.25
    assert read(alone + "c;5,00\n")[0][0][3] == 1250
    assert list(read(alone + "c;5,00\nd;5.00\n")[1]) == [2]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Иван", "cp1251"), ("Łukasz", "cp1250"), ("José", "mac_roman"), ("山田", "shift_jis")],
)
def test_another_code_page_is_asked_for_and_not_guessed(name, encoding):
    saved = f"external_id,display_name\na,{name}\nb,Plain\n".encode(encoding)
    good, errors = read(saved)
    assert good == [("b", "Plain", None, None)]
    assert "`encoding`" in errors[2]
    assert read(saved, encoding=encoding)[0][0][1] == name


def test_what_was_assumed_or_left_out_is_told():
    told = " ".join(read_csv("Customer ID,name,Budget (EUR)\n1,José,5".encode("cp1252")).warnings)
    assert "Windows-1252: line 2 has `José`" in told
    assert "`Customer ID` was read as `external_id`" in told
    assert "not read: `Budget (EUR)`" in told


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b"", {}, "empty"),
        (b"c-1,Acme\n", {}, "no row has a column `external_id`"),
        (b"PK\x03\x04...", {}, "Save the sheet as CSV"),
        (b"external_id,plan,Plan\n", {}, "two columns for `plan`"),
        (b"external_id\n", {"encoding": "zlib"}, "character set"),
        ("external_id\n".encode("utf-16")[:-1], {}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(content, options, cause):
    with pytest.raises(Invalid, match=cause):
        read_csv(content, **options)
