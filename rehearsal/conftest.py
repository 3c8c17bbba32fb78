"""The deploy rehearsal, on what `sam build` made. It is slow, so only `.ci/run` runs it."""

from contextlib import ExitStack, closing

import pytest

from rehearsal.account import ROOT_KEY, Account
from rehearsal.tools import BUILD, PYTHON, install, run
from tests.support import loopback
from tests.support.certificates import write_certificate
from tollgate_cli import bundle
from tollgate_cli.local import demo_provider, processes
from tollgate_cli.local.wire import HOST, Server


def pytest_configure(config):
    loopback.forbid_other_hosts()


@pytest.fixture(scope="session")
def build():
    assert (BUILD / "template.yaml").exists(), f"Run `sam build --build-dir {BUILD}` first"
    return BUILD


@pytest.fixture(scope="session")
def bare_python(tmp_path_factory):
    """Python 3.13 with no packages, so that a function has only what its layer brings."""
    folder = tmp_path_factory.mktemp("python")
    run(PYTHON, "-m", "venv", "--without-pip", folder)
    return folder / "bin" / "python"


@pytest.fixture(scope="module")
def account(bare_python, tmp_path_factory):
    folder = tmp_path_factory.mktemp("account")
    valkey, port = processes.valkey(folder), processes.free_port()
    variables = {
        "AUTH": "true",
        "AWS_ACCESS_KEY_ID": ROOT_KEY,
        "AWS_SECRET_ACCESS_KEY": ROOT_KEY,
        "BIND_HOST": HOST,
        "GATEWAY_PORT": str(port),
        "IOT_MTLS_ENABLED": "0",
        "SFTP_ENABLED": "0",
        # It would remove the Docker containers of any other ministack on this machine.
        "DOCKER_HOST": f"unix://{folder}/no-docker",
        "TMPDIR": str(folder),
        "VALKEY_URL": f"valkey://{HOST}:{valkey.port}",
        "FUNCTION_PYTHON": str(bare_python),
        # Functions inherit these three. A busy machine is not an outage.
        "SSL_CERT_FILE": str(write_certificate(folder / "cache.pem", HOST)),
        "CACHE_TIMEOUT_MS": "5000",
        "DYNAMODB_TIMEOUT_MS": "30000",
    }
    emulator = processes.python_child("ministack", "rehearsal.emulator", port, folder, variables)
    with ExitStack() as cleanup:
        for child in (valkey, emulator):
            child.start()
            cleanup.callback(child.stop)
            child.wait_until_listening()
        print(f"The emulator's log is {emulator.log}")
        yield Account(f"http://{HOST}:{port}")


@pytest.fixture(scope="module")
def provider_url():
    with closing(Server(demo_provider.handle)) as server:
        server.start()
        yield f"{server.url}/v1"


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The `tollgate` of a wheel, on Python 3.13 and outside the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    run(PYTHON, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, bundle.ROOT)
    [wheel] = folder.glob("*.whl")
    return install(PYTHON, wheel, folder)
