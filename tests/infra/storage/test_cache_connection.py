import socket
from datetime import UTC, datetime, timedelta

import pytest

from tollgate.infra.cache.connection import Cache, CacheDown, run


def test_a_connection_is_reused_unless_it_has_long_been_idle(stack, time_machine):
    (first,) = run(("CLIENT", "ID"))
    assert run(("CLIENT", "ID")) == [first]
    time_machine.move_to(datetime.now(UTC) + timedelta(minutes=5))
    assert run(("CLIENT", "ID")) != [first]


def test_a_cache_that_accepts_connections_but_never_answers_is_down(stack):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"valkey://127.0.0.1:{silent.getsockname()[1]}"
        with stack.settings(CACHE_URL=url, CACHE_TIMEOUT_MS="20"), pytest.raises(CacheDown):
            Cache().run([("PING",)], insist=False)


def test_a_url_can_name_a_user_a_password_and_a_database(stack):
    stack.cache.execute_command("ACL", "SETUSER", "guest", "on", ">p@ss", "+@all", "~*")
    url = stack.local.endpoints.cache.replace("//", "//guest:p%40ss@") + "/3"
    with stack.settings(CACHE_URL=url):
        cache = Cache()
    (about,) = cache.run([("CLIENT", "INFO")], insist=False)
    assert {b"user=guest", b"db=3"} <= set(about.split())


def test_the_replies_behind_a_refused_command_are_not_taken_for_the_next_ones(stack):
    with pytest.raises(CacheDown):
        run(("EVAL", "return redis.error_reply('No')", 1, "key"), ("ECHO", "stale"))
    assert run(("ECHO", "fresh"), insist=True) == [b"fresh"]
