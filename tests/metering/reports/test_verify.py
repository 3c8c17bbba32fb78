"""`tollgate verify` finds what was planted, and nothing in books that are only busy."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter

import pytest
from click.testing import CliRunner

from tests.metering.billing.books import cent_model, logs_of, user_with_budget
from tests.metering.reports.past import added_up, call, reported, some_calls, stated, write
from tests.stack.command_line import HELLO, dev, tollgate
from tests.stack.command_line import call as call_dev
from tests.support.callers import created
from tests.support.provider import Gate, chat
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit
from tollgate.metering.billing import wallets
from tollgate.metering.billing.ledgers import WalletEntry, wallet_ledger
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import end_user_listing
from tollgate.metering.format_1.log import UsageRow
from tollgate.metering.format_1.totals import totals_partition
from tollgate.metering.totals.pages import Pages
from tollgate.metering.totals.sums import Counts, key_of
from tollgate.metering.totals.views import STATEMENTS
from tollgate_cli.aws_account import Account
from tollgate_cli.verify import findings, rebuild_platform, verify, verify_platform


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(findings, "PAUSE_SECONDS", 0.01)


@pytest.fixture
def store(tenant):
    return Store(tenant.id)


@pytest.fixture
def user(stack, tenant, provider):
    """Their books are in order, after two calls."""
    stack.skip_background()
    user = user_with_budget(tenant, 50)
    user.model = cent_model(provider, tenant)
    for cents in (2, 3):
        created(user.chat(user.model, max_tokens=cents))
    stack.run_background()
    return user


def problems(store):
    return "\n".join(map(str, verify_platform(store)))


def write_format_1(tenant, rows):
    """As its functions booked them: a log row, a ledger row and the charge."""
    store = Store(tenant.id)
    entries = [WalletEntry(type="llm_usage", shard=0, change=-it.cost, log_id=it.id) for it in rows]
    write(tenant, rows)
    for entry in entries:
        commit(
            *wallet_ledger(store).entry(entry), wallets.booking(store, 0, entry.change, entry.id)
        )
    return entries


def test_the_command_finds_a_wrong_total_and_rebuilds_it(tenant, store, user, monkeypatch):
    def run(*more):
        arguments = ["--stack", "live", "--region", "us-east-1", "--platform", tenant.id, *more]
        return CliRunner().invoke(verify, arguments)

    monkeypatch.setattr(Account, "open_stack", lambda *_: {})
    assert (run().exit_code, run().stdout) == (0, "The books of 1 platform agree.\n")
    month = logs_of(tenant)[0]["created_at"][:7]
    right = stated(tenant, month)
    planted = key_of(month, user.id, user.model.slug), Counts(price=1)
    Pages(store, STATEMENTS).add([planted], fold=None)
    assert stated(tenant, month) != right

    found = run()

    assert found.exit_code == 1
    assert f"{month} {user.id} {user.model.slug}" in found.stdout
    assert "price by $0.000000001" in found.stdout
    assert "--rebuild" in found.stderr
    assert run("--rebuild").exit_code == 0
    assert stated(tenant, month) == right


def test_a_missing_row_of_a_budgets_ledger(tenant, store, user):
    row_id = logs_of(tenant)[0]["id"]
    store.delete_many([(call_log(store).partition_of(row_id, end_user_listing(user.id)), row_id)])
    found = problems(store)
    assert f"{user.id}, spend: it is $0.050000, but the ledger adds up to $0.020000" in found
    assert f"Call {row_id} in the list user={user.id}: it is in the log, but" in found


def test_a_missing_row_of_the_wallets_ledger(tenant, store, user):
    row_id = logs_of(tenant)[0]["id"]
    store.delete_many([(call_log(store).partition_of(row_id), row_id)])
    found = problems(store)
    assert "Wallet, balance: it is $99.950000, but the ledger adds up to $99.980000" in found
    assert f"Call {row_id} in the list user={user.id}: it has a row there, but" in found


def test_money_held_for_no_call(store, user):
    leak = "ADD #held :more, #free :less"
    for key in ((wallets.partition(0), wallets.SORT), (f"budget#{user.id}", "budget")):
        commit(store.update(*key, leak, values={"more": 5, "less": -5}))
    assert problems(store).count("money held, out by $0.000000005") == 2


def test_skipped_records_are_made_up_for(stack, tenant, store, user, early_folds):
    rows = [row.changed(cost=0, price=0) for row in some_calls(90, end_users=30, days=40)]
    write(tenant, rows[:80])
    stack.run_background()
    write(tenant, [call("2025-01-02", tags={"feature": "lost"}), *rows[80:]])
    tenant.fund(1)
    stack.skip_background()
    # On every shard of the ledger, so that the skipped row is behind a counted one.
    for shard in range(8):
        entry = WalletEntry(type="top_up", shard=0, change=0)
        commit(*wallet_ledger(store).entry(entry.changed(id=f"{entry.id[:-4]}{shard:04x}")))
    stack.run_background()
    found = verify_platform(store)
    assert all(finding.can_be_rebuilt for finding in found)
    assert "Count of the rows of wallet_ledger" in str(found)

    rebuild_platform(store)

    assert verify_platform(store) == []
    assert reported(tenant, group_by="tag:feature")["lost"] == (1, 0, 0)
    assert created(tenant.http.get(f"{tenant.path}/wallet/transactions?limit=1"))["total"] == 12


def test_format_1_is_checked_and_taken_over(stack, tenant, store, user):
    old = some_calls(12, end_users=3, days=40, kind=UsageRow)
    entries = write_format_1(tenant, old)
    stack.run_background()
    assert verify_platform(store) == []
    shard = next(it for it in range(12) if list(store.query(totals_partition(it))))
    key = next(store.query(totals_partition(shard)))["sk"]
    commit(store.update(totals_partition(shard), key, "ADD #cost :more", values={"more": 7}))
    assert "Totals of format 1 (by end_user_id)" in problems(store)

    rebuild_platform(store)

    assert verify_platform(store) == []
    with stack.aws_calls() as calls:
        found = reported(tenant, group_by="end_user", to="2025-12-31")
    assert found == added_up(old, attrgetter("end_user_id"))
    assert "#usage" not in str([each.params for each in calls if each.is_read])
    assert created(tenant.http.get(f"{tenant.path}/logs?limit=1"))["total"] == 14
    store.delete_many([(wallet_ledger(store).partition_of(entries[0].id), entries[0].id)])
    assert f"Call {old[0].id}: the log has $0.00" in problems(store)


def test_calls_in_flight_raise_no_alarm(stack, tenant, provider, store, user):
    gate, row_written, go_on = Gate(), threading.Event(), threading.Event()

    def stop_before_the_charge(aws_call):
        if "DELETE #holds" in str(aws_call.params):
            row_written.set()
            go_on.wait(60)

    provider.enqueue(chat(gate, "Hi"))
    with ThreadPoolExecutor() as pool, stack.intercept(stop_before_the_charge):
        reply = pool.submit(user.chat, user.model, max_tokens=9)
        try:
            gate.wait_until_reached()
            assert verify_platform(store) == []
            gate.release()
            assert row_written.wait(60)
            assert verify_platform(store) == []
        finally:
            gate.release()
            go_on.set()
    assert reply.result().status_code == 200


def test_a_call_between_any_two_reads_raises_no_alarm(stack, tenant, store, user):
    is_calling = threading.Lock()

    def come_between(aws_call):
        is_money = "#wallet#0" in str(aws_call.params) or "#budget#" in str(aws_call.params)
        if aws_call.function is None and is_money and is_calling.acquire(blocking=False):
            created(user.chat(user.model, max_tokens=1))
            is_calling.release()

    with stack.intercept(after=come_between):
        assert verify_platform(store) == []
    assert len(logs_of(tenant)) > 4


@pytest.mark.slow
def test_a_data_folder_is_checked_whether_or_not_it_runs(tmp_path):
    assert "holds no data" in tollgate("verify", "--data", tmp_path).stderr
    with dev(tmp_path, "--json") as output:
        info = json.loads(output.readline())
        body = {"model": info["model"], "messages": HELLO}
        assert call_dev(info, "end_user_key", "POST", "/v1/chat/completions", json=body).is_success
        running = tollgate("verify", "--data", tmp_path)
    stopped = tollgate("verify", "--data", tmp_path, "--rebuild")
    for ran in (running, stopped):
        assert (ran.returncode, ran.stdout) == (0, "The books of 1 platform agree.\n"), ran.stderr
