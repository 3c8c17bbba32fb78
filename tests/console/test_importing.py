"""The import dialog: large and odd files, and keys that must not be lost."""

import pytest
from playwright.sync_api import expect

from tests.console.driver import losing_the_reply
from tests.support.callers import created

pytestmark = pytest.mark.slow


def total(tenant):
    return created(tenant.http.get(f"{tenant.path}/end-users"))["total"]


def owner_of(stack, tenant, key):
    end_user_id = created(stack.client(key).get("/v1/me"))["end_user_id"]
    return created(tenant.http.get(f"{tenant.path}/end-users/{end_user_id}"))["external_id"]


def test_a_file_past_the_routes_size_keeps_its_row_numbers(console, tenant):
    # Each row has a note of several lines, in a column that the import leaves out.
    note = '"' + 'She said ""yes"",\nand left. ' * 3 + "x" * 2000 + '"'
    rows = [f"c{number},Zoë {number},5,{note}" for number in range(1100)]
    rows[700] = "c700,Bad,five,"
    rows[900] = "c3,Twice,5,"
    sheet = "\n".join(["Customers,,,", "", "external_id,name,max_usd,notes", *rows])
    content = sheet.encode("utf-16")
    assert len(content) > 4 * 1024 * 1024
    console.sign_in(tenant.key, "end-users")
    console.choose_sheet(content)
    expect(console.dialog.get_by_role("button", name="Import 1,098 rows")).to_be_visible()
    refusals = console.dialog.get_by_role("listitem")
    expect(refusals).to_contain_text(["Row 704: max_usd", "Row 904: c3 is already in row 7"])
    expect(console.dialog.locator(".notice.warning")).to_have_count(1)
    expect(console.dialog.get_by_role("row").nth(1)).to_contain_text("Zoë 0")


def test_a_file_that_is_read_wrongly_can_be_put_right(console, tenant):
    console.sign_in(tenant.key, "end-users")
    console.choose_sheet(b"PK\x03\x04 a workbook")
    expect(console.dialog).to_contain_text("Save the sheet as CSV")
    console.click("Cancel", console.dialog)
    many = "".join(f"c{number};;\n" for number in range(520))
    console.choose_sheet(f"id;name;max_usd\n1;Пётр;1,250\n{many}".encode("cp1251"))
    expect(console.dialog.get_by_role("button", name="Import 520 rows")).to_be_visible()
    console.dialog.get_by_text("If letters or amounts are read wrongly").click()
    console.field("Encoding").select_option("cp1251")
    console.field("Decimal mark").select_option("comma")
    expect(console.dialog.get_by_role("row").nth(1)).to_contain_text("Пётр" + "1 · row 2None$1.25")
    expect(console.dialog.get_by_role("button", name="Import 521 rows")).to_be_visible()


def test_a_lost_reply_loses_no_key(console, stack, tenant):
    page, names = console.page, ["=1+1", "007", *(f"c{number}" for number in range(103))]
    sheet = "\n".join(["external_id", *names]).encode()
    console.sign_in(tenant.key, "end-users")
    console.choose_sheet(sheet)
    page.route(
        lambda url: url.endswith("/import?"),
        losing_the_reply(tenant),
        times=1,
    )
    console.click("Import 105 rows", console.dialog)
    expect(console.dialog.get_by_role("group", name="Created")).to_contain_text("105")
    page.keyboard.press("Escape")
    expect(console.dialog.get_by_role("button")).to_have_text(["Download keys"])
    keys = console.take_keys()
    assert (sorted(keys), total(tenant)) == (sorted(["'=1+1", *names[1:]]), 105)
    assert [owner_of(stack, tenant, keys[name]) for name in ("007", "c102")] == ["007", "c102"]

    console.choose_sheet(sheet)
    expect(console.dialog.get_by_role("button", name="Nothing to import")).to_be_disabled()
    expect(console.main).not_to_contain_text("An import ended")


def test_a_tab_that_is_closed_too_soon_loses_no_key(console, stack, tenant):
    page, warnings = console.page, []
    page.on("dialog", lambda dialog: (warnings.append(dialog.type), dialog.accept()))
    console.sign_in(tenant.key, "end-users")
    console.choose_sheet(b"external_id\nkept\ndeleted")
    console.click("Import 2 rows", console.dialog)
    expect(console.dialog).to_contain_text("Download the 2 new keys")
    assert "sk-eu_" not in str(page.context.storage_state(indexed_db=True))
    page.reload()
    assert warnings == ["beforeunload"]

    console.act_on("deleted", "Delete")
    console.submit()
    console.click("Get their keys")
    [(name, key)] = console.take_keys().items()
    assert (name, owner_of(stack, tenant, key), total(tenant)) == ("kept", "kept", 1)
    expect(console.main).not_to_contain_text("An import ended")
