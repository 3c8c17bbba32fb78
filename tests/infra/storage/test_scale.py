"""What a request reads does not grow with the platform. benchmarks/ shows it at full size."""

import itertools

from tollgate.base.ids import new_id
from tollgate.identity.access.principals import Group, Role, User, groups, roles, users
from tollgate.identity.audit.trail import AuditRow, audit_trail
from tollgate.identity.keys.records import api_keys, draft_key
from tollgate.identity.tenants.end_users import EndUser, end_users
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit

PAGE = 2
# A page of a journal reads PAGE + 2 rows of each of its four shards.
RECORDS, ROWS = PAGE + 1, 4 * (PAGE + 2)


def grow(tenant, end_user_id, times):
    store, count = Store(tenant.id), RECORDS * times
    owner = {"group_id": tenant.record["api_key"]["group_id"]}
    for repository, make in [
        (api_keys, lambda: draft_key(tenant.id, "platform", **owner)[0]),
        (api_keys, lambda: draft_key(tenant.id, "end_user", end_user_id=end_user_id)[0]),
        (end_users, lambda: EndUser(platform_id=tenant.id, external_id=new_id())),
        (roles, lambda: Role(name=new_id())),
        (groups, lambda: Group(name=new_id())),
        (users, lambda: User(name="Someone")),
    ]:
        commit(*repository(store).creation(*(make() for _ in range(count))))

    trail, shards = audit_trail(store), itertools.cycle("0123")
    sample = trail.newest(1, tenant.key_id)[0].model_dump()
    for _ in range(times):
        rows = [AuditRow(**sample | {"id": new_id()[:-1] + next(shards)}) for _ in range(ROWS)]
        commit(*(write for row in rows for write in trail.entry(row)))


def items_in(call):
    """Without the counts, of which a list has at most four, chosen at random."""
    return sum(not item["sk"]["S"].startswith("#") for item in call.items_read)


def test_a_key_check_and_first_pages_read_no_more_on_a_platform_ten_times_as_large(stack, tenant):
    stack.skip_background()
    end_user_id = tenant.new_end_user().id
    # The audit trail first: each request adds to it.
    lists = [f"audit-logs?api_key_id={tenant.key_id}&", "audit-logs?", "api-keys?"]
    lists += ["api-keys?type=end_user&", f"api-keys?end_user_id={end_user_id}&"]
    lists += ["end-users?", "roles?", "groups?", "users?"]

    def items_read(path):
        stack.cache.flushall()
        with stack.aws_calls() as calls:
            assert tenant.http.get(path).status_code == 200
        return sum(map(items_in, calls))

    def measure():
        stack.run_background()
        paths = [f"{tenant.path}/{start}limit={PAGE}" for start in lists]
        return {path: items_read(path) for path in [*paths, "/v1/me"]}

    grow(tenant, end_user_id, 1)
    small = measure()
    grow(tenant, end_user_id, 9)
    assert measure() == small
    assert 0 < min(small.values()) <= small["/v1/me"] <= 5
