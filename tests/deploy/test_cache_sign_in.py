"""The cache connection as it is on AWS: TLS, and a token signed with the function's role."""

import time
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest
import time_machine
from botocore.credentials import Credentials

from tests.deploy.elasticache import Endpoint
from tests.support.certificates import served_and_trusted
from tollgate.infra import aws
from tollgate.infra.cache.connection import CacheDown, run, shared_cache

CACHE_NAME = "tollgate-0a1b2c3d4e5f"
# A real session token holds characters that a URL has to escape.
ROLE = Credentials("ASIAROLE", "role-secret", "session+token/with=signs")


@pytest.fixture
def elasticache(stack, tmp_path):
    """Puts the functions' cache behind the endpoint until the test ends."""
    [user] = stack.blueprint.resolver.resources("AWS::ElastiCache::User").values()
    known = {ROLE.access_key: (ROLE.secret_key, ROLE.token)}

    @contextmanager
    def connected(*, credentials=ROLE, issued_to="127.0.0.1", trusted=True, **variables):
        served, authority = served_and_trusted(tmp_path, issued_to, trusted)
        endpoint = Endpoint(stack.local.endpoints.cache, served, CACHE_NAME, user, known.get)
        settings = {
            "CACHE_URL": f"valkeys://127.0.0.1:{endpoint.port}",
            "CACHE_IAM_NAME": CACHE_NAME,
            "CACHE_IAM_USER": user["UserName"],
            "SSL_CERT_FILE": str(authority),
        }
        role = mock.patch.object(aws.session(), "get_credentials", return_value=credentials)
        with endpoint, role, stack.settings(**settings | variables):
            shared_cache.cache_clear()
            yield endpoint
        shared_cache.cache_clear()

    with ExitStack() as cleanup:
        yield lambda **options: cleanup.enter_context(connected(**options))


def test_keys_limits_and_revocation_work_through_it(stack, tenant, model, elasticache):
    endpoint = elasticache()
    with stack.logs() as logs:
        user = tenant.new_end_user()
        tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 1})
        assert [user.chat(model).status_code for _ in range(2)] == [200, 429]
        revoked = tenant.http.delete(f"{tenant.path}/api-keys/{user.key_id}")
        assert user.chat(model).status_code == 401
    assert "tollgate-cache-invalidation" not in revoked.headers
    assert "CacheFailures" not in logs.getvalue()
    assert endpoint.tokens
    assert not endpoint.refusals


def test_signing_in_may_take_longer_than_a_command(elasticache):
    endpoint = elasticache(CACHE_TIMEOUT_MS="250")
    admit = endpoint.admit
    endpoint.admit = lambda command: (time.sleep(0.4), admit(command))
    assert run(("PING",)) == [b"PONG"]


def test_each_connection_has_a_fresh_token(elasticache):
    endpoint = elasticache()
    assert run(("PING",)) == [b"PONG"]
    with time_machine.travel(datetime.now(UTC) + timedelta(minutes=16)):
        assert run(("PING",)) == [b"PONG"]
    assert len(set(endpoint.tokens)) == 2


@pytest.mark.parametrize(
    ("flaw", "refusal"),
    [
        ({"credentials": Credentials(ROLE.access_key, "wrong", ROLE.token)}, "signature"),
        ({"credentials": Credentials(ROLE.access_key, ROLE.secret_key)}, "may not connect"),
        ({"AWS_REGION": "eu-west-1"}, "signature"),
        ({"CACHE_IAM_NAME": "another"}, "another cache"),
        ({"CACHE_IAM_USER": "another"}, "user of the cache's group"),
    ],
)
def test_a_bad_token_is_an_outage(stack, elasticache, flaw, refusal):
    endpoint = elasticache(**flaw)
    with stack.logs() as logs, pytest.raises(CacheDown):
        run(("PING",))
    assert '"cause":"WRONGPASS"' in logs.getvalue()
    assert refusal in endpoint.refusals[0]


@pytest.mark.parametrize("flaw", [{"trusted": False}, {"issued_to": "127.0.0.2"}])
def test_no_token_goes_to_a_server_with_a_bad_certificate(elasticache, flaw):
    endpoint = elasticache(**flaw)
    with pytest.raises(CacheDown, check=lambda down: "certificate" in str(down.__cause__)):
        run(("PING",))
    assert not endpoint.tokens


def test_each_refused_sign_in_lengthens_the_pause_before_the_next(elasticache):
    elasticache(CACHE_IAM_USER="another")
    at_least, at_most = [], []
    for _ in range(7):
        began = time.monotonic()
        with pytest.raises(CacheDown):
            run(("PING",), insist=True)
        at_least.append(shared_cache().resting_until - time.monotonic())
        at_most.append(shared_cache().resting_until - began)

    # However slow the machine, each pause lies between its two figures.
    assert at_least[0] <= 2 <= at_most[0]
    assert at_least[-1] <= 32 and at_most[-1] >= 16
