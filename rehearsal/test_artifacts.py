"""The built functions on Python 3.13, with only their layer, under AWS's own runtime emulator."""

import json
import platform
import shutil
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from rehearsal.tools import PYTHON, TOLLGATE, run, tollgate_dev
from tests.stack.sample_events import EVENTS, SAMPLES
from tollgate_cli import bundle, invoke
from tollgate_cli.deployment.template import on_managed_instances
from tollgate_cli.local import processes
from tollgate_cli.local.blueprint import Blueprint
from tollgate_cli.local.proxy_events import authorizer_event
from tollgate_cli.local.streaming import split_prelude
from tollgate_cli.local.wire import HOST

FUNCTIONS = Blueprint().functions
BACKGROUND_EVENTS = [
    ("table-change", "BackgroundTally"),
    ("table-change", "BackgroundDispatch"),
    ("erasure-job", "BackgroundErase"),
    ("schedule", "BackgroundResolveHolds"),
    ("schedule", "BackgroundRemoveExpiredKeys"),
]


@pytest.fixture(scope="module")
def dev(tmp_path_factory):
    with tollgate_dev([*TOLLGATE, "dev"], tmp_path_factory.mktemp("dev")) as printed:
        yield printed


@pytest.fixture(scope="module")
def runtime_client(tmp_path_factory):
    """A folder like Lambda's /var/runtime, less the boto3 that we must not rely on."""
    folder, pins = tmp_path_factory.mktemp("runtime"), bundle.ROOT / "requirements-sam.txt"
    run(PYTHON, "-m", "pip", "install", "--target", folder, "--constraint", pins, "awslambdaric")
    return folder


@pytest.fixture(scope="module")
def emulator():
    """The program that `sam local invoke` runs in its container. It ships in the SAM CLI."""
    machine = {"aarch64": "arm64"}.get(platform.machine(), platform.machine())
    environment = Path(shutil.which("sam")).resolve().parents[1]
    [path] = environment.glob(f"lib/*/site-packages/samcli/local/rapid/aws-lambda-rie-{machine}")
    return path


@pytest.fixture(scope="module")
def start(build, bare_python, runtime_client, emulator, dev, tmp_path_factory):
    """Starts a function as Lambda does, with the local stack's endpoints."""
    template_variables = Blueprint(dev["aws_endpoint"]).environment

    @contextmanager
    def start(name):
        spec, layer, port = FUNCTIONS[name], build / "CommonLayer", processes.free_port()
        command = [emulator, "--runtime-interface-emulator-address", f"{HOST}:{port}"]
        command += ["--runtime-api-address", f"{HOST}:{processes.free_port()}"]
        command += [layer / "bin" / "stream-runtime"] if spec.has_stream_runtime else []
        command += [bare_python, "-m", "awslambdaric", spec.handler]
        # The wrapper is started before Lambda's own client has set up the path.
        path = [build / name, layer / "python", runtime_client]
        variables = template_variables | {
            "PYTHONPATH": "" if spec.has_stream_runtime else ":".join(map(str, path)),
            "LAMBDA_TASK_ROOT": str(build / name),
            "AWS_LAMBDA_FUNCTION_HANDLER": spec.handler,
            "AWS_LAMBDA_FUNCTION_TIMEOUT": str(spec.timeout_seconds),
            "PYTHONDONTWRITEBYTECODE": "1",
            "AWS_REGION": "us-east-1",
            "AWS_ENDPOINT_URL": dev["aws_endpoint"],
            "CACHE_URL": dev["cache_url"],
            "CACHE_IAM_NAME": "",
            "KMS_KEY_ID": "alias/tollgate-VaultKey",
        }
        folder = tmp_path_factory.mktemp(name)
        child = processes.Child(name, list(map(str, command)), port, folder, variables)
        child.start()
        try:
            child.wait_until_listening()
            yield lambda event: call(port, event)
        finally:
            child.stop()
            print(child.log.read_text())

    return start


@pytest.fixture(scope="module")
def authorizer(start):
    with start("Authorizer") as send:
        yield lambda event: json.loads(send(event))


def call(port, event):
    url = f"http://{HOST}:{port}/2015-03-31/functions/function/invocations"
    return httpx.post(url, json=event, timeout=120).content


def sample(name, dev):
    text = EVENTS[name].read_text()
    for field, stand_in in invoke.SAMPLES.items():
        text = text.replace(stand_in, dev[field])
    return json.loads(text)


def authorized(event, authorizer):
    """A sample's own context names an end user who does not exist."""
    if "authorizer" in event["requestContext"]:
        event["requestContext"]["authorizer"] = authorizer(authorizer_event(event))["context"]
    return event


def test_every_function_and_module_imports(build, bare_python):
    handlers = [spec.handler for spec in FUNCTIONS.values()]
    path = f"{build / 'Authorizer'}:{build / 'CommonLayer' / 'python'}"
    script = Path(__file__).with_name("import_everything.py")
    printed = run(bare_python, "-B", "-P", script, *handlers, PYTHONPATH=path)
    assert printed == f"{len(handlers)} handlers load on Python 3.13\n"


def test_the_layer_has_bytecode_that_survives_a_zip(build):
    sources = list((build / "CommonLayer").rglob("*.py"))
    assert sources
    for source in sources:
        compiled = source.parent / "__pycache__" / f"{source.stem}.cpython-313.pyc"
        assert compiled.read_bytes()[4:8] == b"\1\0\0\0", "It must be of the unchecked-hash kind"


def test_no_folder_of_handlers_hides_a_package_of_the_layer(build):
    packages = {path.stem for path in (build / "CommonLayer" / "python").iterdir()}
    assert not packages & {path.stem for path in (build / "Authorizer").iterdir()}


def test_no_event_is_left_out():
    assert EVENTS.keys() == {"authorize", *SAMPLES, *dict(BACKGROUND_EVENTS)}


def test_the_authorizer(authorizer, dev):
    verdict = authorizer(sample("authorize", dev))
    assert verdict["policyDocument"]["Statement"][0]["Effect"] == "Allow"
    assert verdict["context"]["platform_id"] == dev["platform_id"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_request(start, authorizer, dev, name):
    (function, status), event = SAMPLES[name], authorized(sample(name, dev), authorizer)
    with start(function) as send:
        output = send(event)
    is_framed = FUNCTIONS[function].has_stream_runtime
    reply = split_prelude(iter([output]))[0] if is_framed else json.loads(output)
    assert reply["statusCode"] == status, output


def test_the_wrapper_frames_a_stream_and_goes_on_to_the_next_event(start, authorizer, dev):
    events = [authorized(sample(name, dev), authorizer) for name in ("chat-stream", "chat")]
    with start("InferenceChat") as send:
        streamed, plain = map(send, events)
    prelude, body = split_prelude(iter([streamed]))
    assert prelude["headers"]["content-type"].startswith("text/event-stream")
    assert body.startswith(b"data: {")
    assert body.endswith(b"data: [DONE]\n\n")
    answer = json.loads(split_prelude(iter([plain]))[1])
    assert answer["choices"][0]["message"]["content"].endswith("You said: Hello")


@pytest.mark.parametrize(("name", "function"), BACKGROUND_EVENTS)
def test_background_work(start, dev, name, function):
    with start(function) as send:
        assert json.loads(send(sample(name, dev))) in (None, {"batchItemFailures": []})


def test_the_layer_has_each_native_library_for_both_machines(build):
    names = [str(path) for path in (build / "CommonLayer").rglob("*.cpython-313-*.so")]
    arm, x86 = (
        {name.replace(it, "") for name in names if it in name} for it in ("aarch64", "x86_64")
    )
    assert arm == x86 != set()
    assert not list((build / "CommonLayer").rglob("*.abi3.so"))


def test_sam_and_cfn_lint_accept_the_template_for_managed_instances(tmp_path):
    (tmp_path / "template.json").write_text(json.dumps(on_managed_instances()))
    assert "is a valid SAM Template" in run("sam", "validate", "--lint", cwd=tmp_path)
