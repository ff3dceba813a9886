import subprocess
import sys

import psutil
import pytest
import tomli_w
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from lotgate.client import Client
from lotgate.factory import InputError
from lotgate.launch import local_service
from lotgate.server.settings import load_settings
from tests.server.support import (
    ended,
    eventually,
    log_entries,
    lotgate,
    one_machine,
    raw_channel,
)


def test_it_listens_on_loopback_unless_told_otherwise(monkeypatch):
    settings = load_settings({})
    assert (settings.listen.host, settings.ops_listen.host) == ("127.0.0.1", "127.0.0.1")
    monkeypatch.setenv("LOTGATE_LISTEN", "[::1]:7")
    monkeypatch.setenv("LOTGATE_SOLVER", "highs")
    settings = load_settings({"solver": "gurobi", "listen": None})
    assert (str(settings.listen), settings.solver) == ("[::1]:7", "gurobi")


def test_a_bad_setting_is_named_as_it_was_given(monkeypatch):
    monkeypatch.setenv("LOTGATE_WORKERS", "none")
    with pytest.raises(InputError) as refusal:
        load_settings({"ops_listen": "9464", "solver": "cplex"})
    fields = {problem.field for problem in refusal.value.problems}
    assert fields == {"--ops-listen", "--solver", "LOTGATE_WORKERS"}


def test_factories_come_from_files_and_the_log_says_that_nothing_is_kept(tmp_path):
    factory, file = one_machine(), tmp_path / "shop.toml"
    file.write_text(tomli_w.dumps(factory.model_dump(exclude_unset=True)))
    with (
        (tmp_path / "log").open("wb") as log,
        local_service("highs", str(file), "--log-level", "info", log=log) as service,
        Client(service.address) as client,
    ):
        assert client.get_factory(factory.name) == factory
    assert any("nothing is kept" in entry["event"] for entry in log_entries(tmp_path / "log"))


def test_a_port_in_use_is_not_shared(service):
    result = lotgate("serve", "--listen", service.address)
    assert (result.returncode, result.stdout) == (2, "")
    assert "--listen: cannot listen" in result.stderr


def test_reflection_describes_the_api(service):
    with raw_channel(service.address) as channel:
        described = ProtoReflectionDescriptorDatabase(channel)
        name = "lotgate.v1.ReleaseControlService"
        assert name in described.get_services()
        assert described.FindFileContainingSymbol(name).name == "lotgate/v1/service.proto"


def test_a_local_service_ends_with_the_process_that_started_it():
    program = (
        "import os; from lotgate.launch import local_service; started = local_service('highs');"
        "print(started.__enter__().pid, flush=True); input(); os._exit(1)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as parent:
        orphan = psutil.Process(int(parent.stdout.readline()))
        parent.communicate(b"\n")
    eventually(lambda: ended(orphan))
