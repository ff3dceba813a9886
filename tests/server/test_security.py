import base64
import socket
import ssl
import subprocess
import sys
from contextlib import nullcontext

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from lotgate.client import Client, Tls
from lotgate.factory import InputError
from lotgate.launch import local_service
from lotgate.server.rpc.tls import ops_context
from lotgate.server.rpc.tokens import Tokens
from lotgate.server.settings import load_settings
from lotgate.v1 import service_pb2 as api
from lotgate.wire.factory import factory_message
from tests.server.support import (
    METHODS,
    ROOT,
    Shop,
    eventually,
    fetch,
    log_entries,
    one_machine,
    raw_call,
    raw_channel,
    refused,
    tick,
)

RIGHTS = {
    "admin": 'write = ["*"]',
    "reader": 'read = ["ours"]',
    "neighbour": 'write = ["theirs"]',
    "leaver": 'read = ["ours"]',
}
WRITES = {"CreateFactory", "UpdateFactory", "DeleteFactory", "ReportEvents"}


def secret(name):
    return f"s3cret-token-of-{name}"


def tokens_file(names):
    return "".join(
        f'[[tokens]]\nname = "{name}"\ntoken = "{secret(name)}"\n{RIGHTS[name]}\n' for name in names
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("guarded")


@pytest.fixture(scope="module")
def guarded(folder):
    (folder / "tokens.toml").write_text(tokens_file(RIGHTS))
    arguments = ("--tokens", str(folder / "tokens.toml"), "--log-level", "info")
    with (
        (folder / "log").open("wb") as log,
        local_service("highs", *arguments, log=log) as service,
        Client(service.address, token=secret("admin")) as admin,
    ):
        Shop(admin, admin.create_factory(one_machine("ours"))).plan_after(tick(0))
        admin.create_factory(one_machine("theirs"))
        yield service
    assert log_entries(folder / "log")
    assert "s3cret" not in (folder / "log").read_text()


@pytest.mark.parametrize("method", METHODS)
def test_every_rpc_checks_the_token(guarded, method):
    about = factory_message(one_machine("ours")) if method[:6] in ("Create", "Update") else "ours"
    fields = {} if method == "ListFactories" else {"factory": about}
    if method == "GetDispatchList":
        fields["station"] = "saw"
    data = getattr(api, f"{method}Request")(**fields).SerializeToString()
    with raw_channel(guarded.address) as channel:
        assert raw_call(channel, method, data) == "UNAUTHENTICATED"
        assert raw_call(channel, method, data, secret("nobody")) == "UNAUTHENTICATED"
        if fields:
            assert raw_call(channel, method, data, secret("neighbour")) == "PERMISSION_DENIED"
        as_reader = raw_call(channel, method, data, secret("reader"))
    assert as_reader == ("PERMISSION_DENIED" if method in WRITES else "OK")


def test_a_token_does_not_even_learn_of_other_factories(guarded):
    with Client(guarded.address, token=secret("neighbour")) as client:
        assert client.list_factories() == ["theirs"]
        with refused("PERMISSION_DENIED"):
            client.get_state("absent")


def test_health_is_open_and_reflection_is_not(guarded):
    with raw_channel(guarded.address) as channel:
        reply = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert reply.status == reply.SERVING
        with pytest.raises(grpc.RpcError) as refusal:
            ProtoReflectionDescriptorDatabase(channel).get_services()
        assert refusal.value.code() == grpc.StatusCode.UNAUTHENTICATED


def test_the_operations_port_takes_the_same_tokens(guarded):
    def status(path, authorization=None):
        headers = {"Authorization": authorization} if authorization else {}
        return fetch(guarded.ops_address, path, headers)[0]

    basic = "Basic " + base64.b64encode(f"any:{secret('admin')}".encode()).decode()
    assert [status("/healthz"), status("/readyz"), status("/")] == [200, 200, 401]
    assert status("/metrics") == status("/metrics", "Basic !") == 401
    assert status("/metrics", f"Bearer {secret('reader')}") == 403  # They name every factory.
    assert status("/metrics", f"Bearer {secret('admin')}") == status("/metrics", basic) == 200


def test_a_token_in_a_malformed_header_is_not_logged(guarded, folder):
    host, port = guarded.ops_address.split(":")
    with socket.create_connection((host, port)) as line:
        line.sendall(
            f"GET / HTTP/1.1\r\nAuthorization: Bearer {secret('admin')}\0\r\n\r\n".encode()
        )
        assert b" 400 " in line.recv(100)
    assert "s3cret" not in (folder / "log").read_text()


def test_a_withdrawn_token_ends_its_streams(guarded, folder):
    with (
        Client(guarded.address, token=secret("leaver")) as leaver,
        Client(guarded.address, token=secret("admin")) as admin,
    ):
        watcher = leaver.watch_plans("ours")
        next(watcher)
        (folder / "tokens.toml").write_text(f"token = {secret('leaver')}")
        eventually(lambda: "not reloaded" in (folder / "log").read_text())
        assert leaver.list_factories() == ["ours"]
        (folder / "tokens.toml").write_text(tokens_file(RIGHTS.keys() - {"leaver"}))
        eventually(lambda: "tokens reloaded" in (folder / "log").read_text())
        admin.report_events("ours", [tick(1000)])
        with refused("UNAUTHENTICATED"):
            next(watcher)


@pytest.mark.parametrize(
    "text",
    [
        secret("bare"),
        f'{secret("key")} = "x"',
        '[[tokens]]\nname = "a"\ntoken = "s3cret"',
        f'[[tokens]]\nname = "a"\ntoken = "{secret("a")}"\nread = "*"',
        tokens_file(["admin", "admin"]),
    ],
)
def test_a_faulty_tokens_file_is_refused_without_being_quoted(tmp_path, text):
    (tmp_path / "tokens.toml").write_text(text)
    with pytest.raises(InputError) as refusal:
        Tokens(tmp_path / "tokens.toml")
    assert "s3cret" not in refusal.value.problems[0].cause


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    """Each certificate is its own authority."""
    folder = tmp_path_factory.mktemp("pem")
    for name in ("server", "client", "stranger"):
        command = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
            f" -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
            f" -keyout {name}.key -out {name}.crt"
        )
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return lambda name: str(folder / name)


@pytest.mark.parametrize("mutual", [False, True])
def test_tls_admits_only_the_clients_that_it_should(pem, mutual):
    arguments = ["--tls-cert", pem("server.crt"), "--tls-key", pem("server.key")]
    arguments += ["--tls-client-ca", pem("client.crt")] * mutual
    anonymous = Tls(pem("server.crt"))
    known, stranger = (
        Tls(pem("server.crt"), pem(f"{name}.crt"), pem(f"{name}.key"))
        for name in ("client", "stranger")
    )
    with local_service("highs", *arguments) as service:
        for tls in (known,) if mutual else (known, anonymous):
            with Client(service.address, tls=tls, retry_for=0) as client:
                assert client.list_factories() == []
        for tls in [None, Tls(pem("stranger.crt"))] + [anonymous, stranger] * mutual:
            with Client(service.address, tls=tls, retry_for=0) as client, refused("UNAVAILABLE"):
                client.list_factories()

        check = [sys.executable, ROOT / "deploy/healthcheck.py", str(service.pid)]
        subprocess.run(check, env={"LOTGATE_OPS_LISTEN": service.ops_address}, check=True)
        context = ssl.create_default_context(cafile=pem("server.crt"))
        assert fetch(service.ops_address, "/readyz", tls=context)[0] == 200
        assert fetch(service.ops_address, "/metrics", tls=context)[0] == (403 if mutual else 200)
        context.load_cert_chain(pem("client.crt"), pem("client.key"))
        assert fetch(service.ops_address, "/metrics", tls=context)[0] == 200


def test_a_key_that_is_not_the_certificates_is_named(pem):
    settings = load_settings({"tls_cert": pem("server.crt"), "tls_key": pem("client.key")})
    with pytest.raises(InputError, match="--tls-key"):
        ops_context(settings)


@pytest.mark.parametrize(
    ("kind", "works"),
    [
        ("rsa:2048", True),
        ("ec -pkeyopt ec_paramgen_curve:secp384r1", True),
        ("ec -pkeyopt ec_paramgen_curve:secp521r1", False),
        ("ed25519", False),
        ("rsa-pss", False),
    ],
)
def test_a_key_that_grpc_cannot_use_is_refused_at_the_start(tmp_path, kind, works):
    command = f"openssl req -x509 -newkey {kind} -nodes -subj /CN=tests -keyout key -out cert"
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    settings = load_settings({"tls_cert": tmp_path / "cert", "tls_key": tmp_path / "key"})
    with nullcontext() if works else pytest.raises(InputError, match="gRPC takes only RSA"):
        assert ops_context(settings)


@pytest.mark.parametrize("port", ["listen", "ops_listen"])
def test_beyond_loopback_needs_encryption_and_authentication_or_the_flag(pem, port):
    """Only the settings are checked: nothing listens."""
    wide, any_file = {port: "0.0.0.0:0"}, pem("client.crt")
    encrypted = {"tls_cert": pem("server.crt"), "tls_key": pem("server.key")}
    for partly in ({}, encrypted, {"tokens": any_file}):
        with pytest.raises(InputError, match="--insecure"):
            load_settings(wide | partly)
        assert load_settings(wide | partly | {"insecure": True}).unprotected
    for authenticated in ({"tokens": any_file}, {"tls_client_ca": any_file}):
        assert not load_settings(wide | encrypted | authenticated).unprotected


def test_without_tokens_the_operations_port_answers_only_to_its_own_name(service):
    assert fetch(service.ops_address, "/metrics", {"Host": "localhost:1"})[0] == 200
    assert fetch(service.ops_address, "/metrics", {"Host": "other.example"})[0] == 403
