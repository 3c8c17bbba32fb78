import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tollgate.identity.access.permissions import PLATFORM_PERMISSIONS
from tollgate.identity.access.qualifiers import Qualifier
from tollgate.identity.access.rights import Rights

ACTIONS = ("read", "write handbook/v1/a", "write handbook/v2/a/b", "write notes/a", "list keys")


@pytest.mark.parametrize(
    ("scopes", "allowed"),
    [
        ([], ACTIONS),
        (["collections:read"], ACTIONS[:1]),
        (["collections:write:handbook"], ACTIONS[1:3]),
        (["collections:write:handbook/v2/**"], ACTIONS[2:3]),
        (["collections:*"], ACTIONS[:4]),
        (["*"], ACTIONS),
    ],
    ids=str,
)
def test_each_form_of_scope_permits_what_it_says(tenant, provider, make, scopes, allowed):
    model = provider.serve(tenant, kind="embedding").slug
    ids = {
        name: make("collections", name=name, embedding_model=model)
        for name in ("handbook", "notes")
    }
    client = tenant.new_key(scopes=scopes).http

    def attempt(action):
        if not action.startswith("write"):
            return client.get(f"{tenant.path}/{'collections' if action == 'read' else 'api-keys'}")
        collection, _, name = action.removeprefix("write ").partition("/")
        path = f"{tenant.path}/collections/{ids[collection]}/documents"
        return client.put(path, json={"name": name, "contents": "Text"})

    replies = {action: attempt(action) for action in ACTIONS}
    assert tuple(action for action, reply in replies.items() if reply.is_success) == allowed
    for reply in replies.values():
        assert reply.is_success or reply.json()["error"]["code"] == "scope_denied"


def test_a_scope_does_not_add_what_the_principal_lacks(tenant, key_holding):
    key = key_holding("users.read", scopes=["roles:read", "groups:read"])
    for path, code in [("roles", "permission_denied"), ("users", "scope_denied")]:
        error = key.http.get(f"{tenant.path}/{path}").json()["error"]
        assert error["code"] == code
        assert f"{path}.read" in error["message"]


def test_a_list_shows_only_what_the_qualifier_covers(tenant):
    mine, other = tenant.new_end_user(), tenant.new_end_user()
    client = tenant.new_key(scopes=[f"end_users:read:{mine.id.upper()}"]).http
    page = client.get(f"{tenant.path}/end-users").json()
    assert ([row["id"] for row in page["data"]], page["total"]) == ([mine.id], 1)
    query = {"external_id": other.record["external_id"]}
    assert client.get(f"{tenant.path}/end-users", params=query).json()["data"] == []
    assert [client.get(user.path).status_code for user in (mine, other)] == [200, 403]


@pytest.mark.parametrize(
    ("qualifier", "inside", "outside"),
    [
        ("gpt-4o", "gpt-4o gpt-4o/x", "gpt-4o-mini gpt x/gpt-4o"),
        ("a/*", "a/b a/** a/*", "a a/b/c b/b"),
        ("a/**", "a a/b a/b/c", "ab b/a"),
        ("a/*/c", "a/b/c a/b/c/d", "a/c a/b/b/c"),
        ("**/c", "c a/c a/b/c/d", "a/cc"),
        ("llama3:8b", "llama3:8b", "llama3"),
    ],
)
def test_qualifiers_match_whole_segments(qualifier, inside, outside):
    rights = Rights.of(["models.use"], [f"models:use:{qualifier}"])
    assert all(rights.allows("models.use", name) for name in inside.split())
    assert not any(rights.allows("models.use", name) for name in outside.split())


QUALIFIERS = st.lists(st.sampled_from(["a", "b", "*", "**"]), min_size=1, max_size=4).map("/".join)
PERMISSIONS = st.sampled_from(sorted(PLATFORM_PERMISSIONS))
SCOPES = st.one_of(
    st.sampled_from(["*", "inference"]),
    PERMISSIONS.map(lambda name: name.replace(".", ":")),
    PERMISSIONS.map(lambda name: name.partition(".")[0] + ":*"),
    st.builds(lambda name, path: f"{name.replace('.', ':')}:{path}", PERMISSIONS, QUALIFIERS),
)
PATHS = ["/".join(path) for n in range(1, 5) for path in itertools.product("abc", repeat=n)]


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.frozensets(PERMISSIONS), st.lists(SCOPES, max_size=5), st.sampled_from([None, *PATHS]))
def test_no_list_of_scopes_grants_what_the_principal_lacks(held, scopes, resource):
    rights = Rights.of(held, scopes)
    assert {name for name in PLATFORM_PERMISSIONS if rights.allows(name, resource)} <= held
    assert not rights.allows("operator.manage")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(QUALIFIERS.map(Qualifier.parse), QUALIFIERS.map(Qualifier.parse))
def test_a_qualifier_that_includes_another_matches_all_that_it_does(wide, narrow):
    assert wide.includes(wide)
    if wide.includes(narrow):
        assert all(wide.matches(path) for path in PATHS if narrow.matches(path))
