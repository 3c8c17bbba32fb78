"""A pytest plugin that holds every test to what AWS would allow.

Each AWS call of a function is put to that function's role, and each cache command to the rules of
ElastiCache Serverless. A refusal fails the test. A run of the whole suite lists unused rights.
"""

from contextlib import ExitStack, suppress
from functools import wraps
from unittest import mock

import pytest
from valkey.exceptions import ValkeyError

from tests.deploy.rights import Roles, needs_of
from tests.deploy.serverless import Rules
from tollgate.infra import vault
from tollgate.infra.cache.connection import Cache
from tollgate_cli.local.blueprint import Blueprint
from tollgate_cli.local.functions import running_function

_WATCH = pytest.StashKey()
# (role, action, resource) for every right that was needed, in this process or a worker.
_USED = pytest.StashKey()


class Watch:
    def __init__(self, stack, used):

        self._stack = stack
        self._used = used
        self._roles = Roles(stack.blueprint)
        self._rules = Rules(stack.cache)
        self._faults = set()
        self._cache_keys = set()

    def attach(self, cleanup):

        cleanup.enter_context(self._stack.intercept(before=self._on_aws_call))
        _spy(cleanup, Cache, "run", lambda _, commands, insist: self._on_cache_commands(commands))
        # Here functions share a process, so one could open a secret that another has paid KMS for.
        _spy(cleanup, vault, "_open", self._on_unseal)

    def take_faults(self):

        keys, self._cache_keys = list(self._cache_keys), set()
        with suppress(ValkeyError), self._stack.cache.pipeline(transaction=False) as pipeline:
            for key in keys:
                pipeline.ttl(key)
            self._faults |= {
                f"{key} never expires, so the cache could not evict it"
                for key, seconds in zip(keys, pipeline.execute(), strict=True)
                if seconds == -1
            }
        faults, self._faults = sorted(self._faults), set()
        return faults

    def _on_aws_call(self, call):

        if call.function:
            self._require(needs_of(call.service, call.operation, call.params))

    def _on_unseal(self, platform_id, record_id, *_):

        context = vault._context(platform_id, record_id)
        params = {"KeyId": self._stack.blueprint.environment["KMS_KEY_ID"]}
        self._require(needs_of("kms", "Decrypt", {**params, "EncryptionContext": context}))

    def _on_cache_commands(self, commands):
        self._require(self._roles.connecting_to_the_cache())
        for command in commands:
            faults = self._rules.faults(command)
            self._faults.update(faults)
            self._cache_keys.update([] if faults else self._rules.keys(command))

    def _require(self, needs):

        function = running_function.get()
        for need in needs if function else ():
            self._used.add((function.role, need.action, need.resource))
            if not self._roles.allows(function.role, need):
                self._faults.add(
                    f"{function.logical_id} has {function.role}, which lacks {need.action} on "
                    f"{need.resource} {dict(need.context) or ''}"
                )


def _spy(cleanup, owner, name, notice):
    original = getattr(owner, name)

    @wraps(original)
    def spy(*arguments, **keywords):
        notice(*arguments, **keywords)
        return original(*arguments, **keywords)

    spy.cache_clear = getattr(original, "cache_clear", None)
    cleanup.enter_context(mock.patch.object(owner, name, spy))


def pytest_configure(config):
    config.stash[_USED] = set()


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(fixturedef, request):
    value = yield
    if fixturedef.argname == "stack":
        stash, cleanup = request.config.stash, ExitStack()
        stash[_WATCH] = Watch(value, stash[_USED])
        stash[_WATCH].attach(cleanup)
        request.addfinalizer(cleanup.close)
    return value


@pytest.fixture
def watch(stack, request):
    return request.config.stash[_WATCH]


@pytest.fixture(autouse=True)
def _hold_to_the_rules_of_aws(request):
    yield
    if "stack" in request.fixturenames and _WATCH in request.config.stash:
        faults = request.config.stash[_WATCH].take_faults()
        if faults:
            pytest.fail("This would fail on AWS:\n" + "\n".join(faults), pytrace=False)


def pytest_sessionfinish(session):
    if hasattr(session.config, "workeroutput"):
        session.config.workeroutput["rights"] = sorted(session.config.stash[_USED])


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    node.config.stash[_USED].update(map(tuple, getattr(node, "workeroutput", {}).get("rights", [])))


def pytest_terminal_summary(terminalreporter, config):
    is_whole_suite = config.args_source != config.ArgsSource.ARGS and not config.option.keyword
    if not is_whole_suite or not config.stash[_USED]:
        return

    roles = Roles(Blueprint())
    own = {(each.role, need.action, need.resource) for each, need in roles.lambdas_own_needs()}
    terminalreporter.section("rights that no test used")
    for line in [" ".join(grant) for grant in roles.unused(config.stash[_USED] | own)] or ["None"]:
        terminalreporter.line(line)
