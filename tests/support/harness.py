"""The local stack as tests use it: clients, the background functions, and a view of the stores."""

import io
import json
import os
from contextlib import ExitStack, contextmanager, redirect_stderr
from functools import cache
from unittest import mock

import httpx
import valkey

from tests.support import backends
from tests.support.aws_calls import AwsHooks
from tests.support.callers import Tenant
from tests.support.connections import ThreadTransport
from tollgate.base.settings import settings
from tollgate.infra import aws
from tollgate.infra.cache.connection import shared_cache
from tollgate_cli.admin_key import mint_admin_key
from tollgate_cli.local.background import Background
from tollgate_cli.local.logs import logging_to
from tollgate_cli.local.stack import Options, Stack, point_functions_at

PATIENCE_SECONDS = 60

_TRANSPORT = ThreadTransport()


@cache
def _openai_http_client():
    import openai

    return openai.DefaultHttpxClient()


class Harness:
    def __init__(self, folder):
        self._folder = folder
        self._cleanup = ExitStack()
        self._hooks = AwsHooks(self._cleanup)
        self._admin_keys = {}
        self._backend = "ministack"
        self._instances = []

    def __enter__(self):
        self.local = self._cleanup.enter_context(Stack(Options(self._folder)))
        self.base_url = self.local.gateway.url
        self.blueprint = self.local.blueprint
        self.cache = valkey.Valkey.from_url(self.local.endpoints.cache)
        self._backends = {}
        self._remember("ministack")
        # A busy machine is not an outage.
        os.environ.update(CACHE_TIMEOUT_MS="3000", DYNAMODB_TIMEOUT_MS="30000")
        self._reconfigure()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    # Callers

    def client(self, key=None, base_url=None):
        """An httpx client, for any number of threads. It need not be closed."""
        return httpx.Client(
            base_url=base_url or self.base_url,
            headers={"Authorization": f"Bearer {key}"} if key else {},
            transport=_TRANSPORT,
            timeout=PATIENCE_SECONDS,
        )

    def openai(self, key, base_url=None):
        import openai

        return openai.OpenAI(
            api_key=key,
            base_url=f"{base_url or self.base_url}/v1",
            http_client=_openai_http_client(),
            max_retries=0,
            timeout=PATIENCE_SECONDS,
        )

    @property
    def admin_key(self):
        if self._backend not in self._admin_keys:
            self._admin_keys[self._backend] = mint_admin_key("Tests")
        return self._admin_keys[self._backend]

    @property
    def admin(self):
        return self.client(self.admin_key)

    def new_tenant(self, **fields):
        return Tenant(self, **fields)

    # Functions

    def settle(self):
        """Wait for every request to end, and for the work that follows its reply."""
        assert self.local.gateway.activity.wait_until_idle(PATIENCE_SECONDS), "A call never ended"

    def run_background(self):
        """Deliver the table's stream and the queues until they are empty."""
        self.settle()
        self.background.drain()

    def retry_background(self):
        """Give each queue message that failed its next delivery now."""
        self.background.end_waits()
        self.run_background()

    def skip_background(self):
        """Leave undelivered all that has been written so far, by earlier tests too."""
        self.settle()
        self.background.skip()

    def run_schedules(self):
        self.settle()
        for schedule in self.background.schedules:
            self.background.run(schedule)

    def invoke(self, function, event):
        """Call a function, named by its logical id or handler, with a buffered reply."""
        spec = self.blueprint.find_function(function)
        return self.local.gateway.functions.invoke(spec, json.dumps(event).encode())

    @contextmanager
    def settings(self, **variables):
        with mock.patch.dict(os.environ, variables):
            settings.cache_clear()
            try:
                yield
            finally:
                self.settle()
                settings.cache_clear()

    # What the functions do

    def intercept(self, before=None, after=None):
        """While open, give each AwsCall to `before`, and to `after` once AWS has applied it."""
        return self._hooks.intercept(before, after)

    @contextmanager
    def aws_calls(self):
        """Collects the calls of the enclosed requests, those made after their replies included."""
        calls = []
        self.settle()
        with self.intercept(calls.append):
            yield calls
            self.settle()

    @contextmanager
    def logs(self):
        """Collects all that is logged or printed, metrics and the access log too, in a StringIO."""
        text = io.StringIO()
        with logging_to(text), redirect_stderr(text):
            yield text
            self.settle()

    # The stores

    @property
    def table_name(self):
        return settings().table_name

    @property
    def dynamodb(self):
        """A client whose calls are neither recorded nor intercepted."""
        return self.local.endpoints.client("dynamodb")

    def table_items(self, key_part=None):
        """Every item of every test, in wire format; or, far quicker, those with this in `pk`."""
        self.settle()
        only = key_part and {
            "FilterExpression": "contains(pk, :part)",
            "ExpressionAttributeValues": {":part": {"S": key_part}},
        }
        pages = self.dynamodb.get_paginator("scan").paginate(
            TableName=self.table_name, **(only or {})
        )
        return [item for page in pages for item in page["Items"]]

    def cache_items(self):
        readers = {
            b"hash": self.cache.hgetall,
            b"set": self.cache.smembers,
            b"zset": lambda name: self.cache.zrange(name, 0, -1),
            b"list": lambda name: self.cache.lrange(name, 0, -1),
        }
        names = list(self.cache.scan_iter(count=1000))
        return {name: readers.get(self.cache.type(name), self.cache.get)(name) for name in names}

    def take_messages(self, queue):
        """Empty the queue with this logical id, and give the bodies."""
        sqs, resolver = self.local.endpoints.client("sqs"), self.blueprint.resolver
        url, bodies = resolver.queue_url(resolver.arn(queue)), []
        while messages := sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=10).get("Messages"):
            for message in messages:
                bodies.append(message["Body"])
                sqs.delete_message(QueueUrl=url, ReceiptHandle=message["ReceiptHandle"])
        return bodies

    def stop_cache(self):
        self.local.children["valkey"].stop()

    def start_cache(self):
        """Start it again, empty. This is also done after each test."""
        child = self.local.children["valkey"]
        if not child.running:
            child.start()
            child.wait_until_listening()
            self.cache.connection_pool.disconnect()
            shared_cache.cache_clear()

    # Other backends and processes

    def start_instances(self, count=1):
        """More gateway processes, until the test ends. Pass their `base_url` to `client`."""
        started = [backends.Instance(self.local.endpoints, self._folder) for _ in range(count)]
        self._instances += started
        for instance in started:
            instance.process.wait_until_listening()
        return started

    @contextmanager
    def backend(self, name):
        """One test's use of a backend. Each has data of its own."""
        self._switch_to(name)
        try:
            yield
        finally:
            while self._instances:
                self._instances.pop().kill()
            self.settle()
            self.start_cache()
            shared_cache().resting_until = 0
            self._switch_to("ministack")

    def _switch_to(self, name):
        if name == self._backend:
            return
        if name not in self._backends:
            start = backends.STARTERS[name]
            self.local.connect(start(self.local.endpoints, self._folder, self._cleanup))
            self._remember(name)
        self._backend = name
        self.local.endpoints, self.background = self._backends[name]
        point_functions_at(self.blueprint, self.local.endpoints)
        self.cache.flushall()
        self._reconfigure()

    def _remember(self, name):
        endpoints = self.local.endpoints
        # On AWS an expired item lingers for days. An emulator could take it in mid-test.
        self.dynamodb.update_time_to_live(
            TableName=self.blueprint.environment["TABLE_NAME"],
            TimeToLiveSpecification={"AttributeName": "ttl", "Enabled": False},
        )
        self.background = Background(self.blueprint, endpoints, self.local.gateway.functions)
        self._backends[name] = (endpoints, self.background)

    def _reconfigure(self):
        aws._clients.clear()
        settings.cache_clear()
        shared_cache.cache_clear()
