"""The client commands, against a real service that asks for a token and a certificate."""

import io
import subprocess
from pathlib import Path

import pytest

from lotgate.client import Client, Tls
from lotgate.launch import local_service

TOKEN = "a-token-for-the-tests"
START = "shop.toml --demand demand.csv --now 2026-01-05"


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    """One certificate serves as the service's, the client's and the authority."""
    folder = tmp_path_factory.mktemp("secrets")
    (folder / "tokens").write_text(f'[[tokens]]\nname = "tests"\ntoken = "{TOKEN}"\nwrite = ["*"]')
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
        " -subj /CN=tests -addext subjectAltName=IP:127.0.0.1 -keyout key -out cert"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def service(secrets):
    files = {"tokens": "tokens", "tls-cert": "cert", "tls-key": "key", "tls-client-ca": "cert"}
    flags = [f"--{flag}={secrets / name}" for flag, name in files.items()]
    with local_service("highs", *flags) as running:
        yield running


@pytest.fixture
def call(lotgate, service, secrets):
    Path("token").write_text(TOKEN + "\n")
    tls = Tls(secrets / "cert", secrets / "cert", secrets / "key")
    flags = ["--tls-ca", tls.ca, "--tls-cert", tls.cert, "--tls-key", tls.key]
    yield lambda line: lotgate(f"{line} --server {service.address} --token-file token", *flags)
    with Client(service.address, token=TOKEN, tls=tls) as client:
        for name in client.list_factories():
            client.delete_factory(name)


def state(call):
    return call("status --json").json["state"]


def orders(call):
    return {each["order"]["id"]: each["order"]["lots"] for each in state(call)["orders"]}


def times(plan):
    return [release["time"][11:16] for release in plan["releases"]]


def test_from_files_to_a_plan_a_breakdown_and_its_explanation(call):
    assert "next 1 lot of plank for A Mon 2026-01-05 00:30" in call(f"send factory {START}").out
    assert call("send down saw m1 --until 40").status == 0
    assert times(call("watch --plans 1 --json").json) == ["00:40", "00:50", "01:00"]
    assert "saw m1 Mon 2026-01-05 00:40" in " ".join(call("status shop.toml").out.split())
    assert "1 order will be late" in call("explain saw-shop").out
    before = state(call)
    assert call("whatif --add-machine saw --json").json["cost_change"] < 0
    assert state(call) == before


def test_each_single_event_reaches_the_state(call):
    call(f"send factory {START}")
    for line in (
        *("released a plank", "released b plank", "released c plank", "moved a plank cut"),
        *("held a", "held b --until 1h", "freed a", "scrapped c", "completed a plank --at 10"),
        *("shipment A 1", "order B plank 2 3h --priority 1", "order C plank 1 90", "cancelled C"),
        *("down saw m1", "up saw m1"),
    ):
        assert call(f"send {line}").status == 0, line
    now = state(call)
    assert [(lot["id"], lot["held_until"]) for lot in now["lots"]] == [
        ("b", "2026-01-05T01:00:00Z")
    ]
    assert [(o["order"]["id"], o["order"]["priority"], o["shipped"]) for o in now["orders"]] == [
        ("A", 0, 1),
        ("B", 1, 0),
    ]
    assert (now["machines_down"], now["time"]) == ([], "2026-01-05T00:10:00Z")


def test_an_event_sent_twice_under_one_id_counts_once(call):
    call(f"send factory {START}")
    call("send shipment A 1 --id s1")
    assert "had this event already" in call("send shipment A 1 --id s1").out
    assert state(call)["orders"][0]["shipped"] == 1


def test_sending_tables_again_doubles_nothing(call):
    Path("demand.csv").write_text("order,product,due,lots\nS,plank,60,1\nS,plank,90,2\n,plank,99,4")
    Path("wip.csv").write_text("lot,product,step\na,plank,cut\nb,plank,finished")
    Path("down.csv").write_text("station,machines,from,until\nsaw,1,,20\nsaw,1,100,120")
    tables = "--demand demand.csv --wip wip.csv --down down.csv"
    call(f"send factory {START} {tables}")
    first = state(call)
    assert "Updated saw-shop" in call(f"send factory shop.toml {tables}").out
    facts = ("lots", "finished_stock", "orders", "machines_down", "maintenance")
    assert all(first[key] for key in facts)
    assert [state(call)[key] for key in facts] == [first[key] for key in facts]


def test_a_shorter_table_withdraws_what_it_no_longer_says(call):
    Path("demand.csv").write_text("order,product,due,lots\nS,plank,60,1\nS,plank,90,2\n,plank,99,4")
    Path("down.csv").write_text("station,machines,from,until\nsaw,1,,20\nsaw,1,100,120")
    call(f"send factory {START} --down down.csv")
    call("send order other plank 7 3h")
    Path("demand.csv").write_text("order,product,due,lots\nS,plank,90,2")
    Path("down.csv").write_text("station,machines")
    call("send tables --demand demand.csv --down down.csv")
    assert orders(call) == {"S#2": 2, "other": 7}
    assert state(call)["machines_down"] == state(call)["maintenance"] == []
    call("send tables --demand demand.csv --replace-orders")
    assert orders(call) == {"S#2": 2}


def test_an_order_set_to_no_lots_is_cancelled(call):
    call(f"send factory {START}")
    Path("demand.csv").write_text("order,product,due,lots\nA,plank,60,0")
    call("send tables --demand demand.csv")
    assert orders(call) == {}


def test_a_bad_table_creates_nothing(call):
    Path("demand.csv").write_text("product,due,lots\nboard,60,1")
    assert call(f"send factory {START}").status == 2
    assert call("status --json").json == {"factories": []}


def test_refusals(call):
    call("send factory shop.toml")
    assert "There is no plan yet" in call("status").out
    for line, cause in (("send down sow m1", "did you mean 'saw'"), ("status other", "other")):
        status, _, err = call(line)
        assert (status, cause in err) == (2, True)
    Path("token").write_text("not-a-token-of-this-service")
    status, _, err = call("status")
    assert (status, "the token is not known" in err) == (1, True)
    Path("token").write_text("two words")
    assert "must hold one token" in call("status").err


def test_dispatch_lists_the_waiting_lots(call):
    Path("wip.csv").write_text("lot,product,step,priority\nW1,plank,cut,0\nW2,plank,cut,1\n")
    call(f"send factory {START} --wip wip.csv")
    assert [each["lot"] for each in call("dispatch saw --json").json["lots"]] == ["W2", "W1"]
    # Due at 01:00. The first plan guesses a lead of 1.6 x 10 min, and the next has played it.
    assert "2026-01-05 00:44" in call("dispatch saw").out
    call("send tables --wip wip.csv")
    text = call("dispatch saw saw-shop --limit 1").out
    assert all(part in text for part in ("2 lots at saw", "W2", "2026-01-05 00:50", "hot"))
    assert "did you mean 'saw'" in call("dispatch sow").err


def test_status_shows_where_the_floor_differs_from_the_file(call):
    call(f"send factory {START}")
    assert "differs" not in call("status").out
    for hour in range(1, 7):
        for kind, minute in (("down", "00"), ("up", "15")):
            assert not call(f"send {kind} saw m1 --at 2026-01-05T0{hour}:{minute}").status
    call("send down saw m1 --at 2026-01-05T07:00")
    assert ["saw", "mttr", "none", "15", "min", "6"] in map(
        str.split, call("status").out.split("\n")
    )


def send_lines(call, *lines):
    Path("demand.csv").write_text("\n".join(["order,product,due,lots", *lines]))
    assert call("send tables --demand demand.csv").status == 0
    return {x["order"]["id"]: x["order"]["lots"] - x["shipped"] for x in state(call)["orders"]}


@pytest.mark.parametrize(
    ("name", "ids"), [("S", "S S#2 S#3 S#4"), ("", "plank#1 plank#2 plank#3 plank#4")]
)
def test_a_line_keeps_its_id_and_its_shipments_while_others_come_and_go(call, name, ids):
    first, second, third, fourth = ids.split()
    lines = [f"{name},plank,2026-01-05 0{hour}:00,{hour + 4}" for hour in range(4)]
    call(f"send factory {START}")
    call("send cancelled A")
    assert send_lines(call, *lines[1:]) == {first: 5, second: 6, third: 7}
    call(f"send shipment {first} 5")
    call(f"send shipment {third} 2")
    assert send_lines(call, *lines[1:]) == {second: 6, third: 5}  # What has shipped stays closed.
    assert send_lines(call, lines[3]) == {third: 5}
    assert send_lines(call, lines[0], lines[3]) == {fourth: 4, third: 5}
    assert send_lines(call, lines[0], lines[3].replace("03:", "09:")) == {fourth: 4, third: 5}


def test_lines_with_times_from_now_are_not_doubled_when_sent_later(call):
    call(f"send factory {START}")
    send_lines(call, "S,plank,60,1", "S,plank,90,2")
    call("send shipment S 1 --at 10")
    assert send_lines(call, "S,plank,60,1", "S,plank,90,2") == {"A": 3, "S#2": 2}


def test_delete_asks_first(call, monkeypatch):
    call(f"send factory {START}")
    for answer, status in (("", 2), ("n\n", 1), ("y\n", 0)):
        assert call("status saw-shop").status == 0
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        outcome = call("delete saw-shop")
        assert (outcome.status, "0 lots and 1 open order" in outcome.err) == (status, True)
    assert call("delete saw-shop --yes").status == 2
