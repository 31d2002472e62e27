import pytest
import zmq

from navfilter.errors import InputError
from navfilter.stream.outputs import Notice
from navfilter.stream.publisher import Publisher
from navfilter.stream.security import Security, is_local, make_keys
from navfilter.stream.subscriber import Subscriber, wait_for_messages
from replay.cli import main

NOTICE = Notice(None, "info", "test", "secret")


@pytest.fixture
def no_sockets(monkeypatch):
    monkeypatch.setattr(zmq, "Context", lambda: pytest.fail("a socket was about to be opened"))


@pytest.mark.parametrize(
    "address", ["0.0.0.0:1", "*:1", "bench.invalid:1", "127.0.0.1.invalid:1", "tcp://[::]:1"]
)
def test_off_loopback_is_refused_before_any_socket(address, no_sockets):
    for opener in (lambda: Publisher("replay", address), lambda: Subscriber(address, "watch")):
        with pytest.raises(InputError, match=r"--keys.*--insecure"):
            opener()


@pytest.mark.parametrize(
    "command",
    [
        "replay --publish",
        "filter --replay",
        "batch --filter",
        "watch --batch",
        "record x --from",
        "bridge x --publish",
    ],
)
def test_every_command_checks_all_its_addresses_first(command, no_sockets, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*command.split(), "bench.invalid:1"])
    assert "is not on loopback" in capsys.readouterr().err


def test_keys_or_the_flag_lift_the_guard(tmp_path):
    assert all(map(is_local, ["tcp://127.0.0.2:1", "tcp://[::1]:1", "ipc://name"]))
    for security in (Security(insecure=True), Security(tmp_path)):
        assert security.check("tcp://bench.invalid:1") is None


def test_only_admitted_clients_hear_the_stream(tmp_path):
    display, revoked = make_keys(tmp_path / "lab", ["display", "revoked"])
    make_keys(tmp_path / "other", [])
    (tmp_path / "lab" / "admitted" / "revoked.key").unlink()
    assert all(path.stat().st_mode & 0o077 == 0 for path in tmp_path.rglob("*secret"))
    with Publisher("filter", wait_for=["watch"], security=Security(tmp_path / "lab")) as publisher:
        for keys in (None, revoked, tmp_path / "other"):
            with (
                Subscriber(publisher.endpoint, "watch", security=Security(keys)) as refused,
                pytest.raises(InputError, match="refuses the connection"),
            ):
                for _ in range(600):
                    wait_for_messages([refused], 0.1)
                    assert not list(refused.pending())
        with Subscriber(publisher.endpoint, "watch", security=Security(display)) as admitted:
            publisher.send(NOTICE)
            assert next(iter(admitted)) == NOTICE


def test_keys_are_never_replaced_and_bad_ones_are_named(tmp_path, no_sockets):
    make_keys(tmp_path, ["one"])
    secret = (tmp_path / "server.key_secret").read_bytes()
    make_keys(tmp_path, ["two"])
    assert (tmp_path / "server.key_secret").read_bytes() == secret
    for name in ("one", "../up"):
        with pytest.raises(InputError, match="client"):
            make_keys(tmp_path, [name])
    (tmp_path / "server.key").write_text('public-key = "short"')
    with pytest.raises(InputError, match=r"server\.key: no key"):
        Subscriber("1", "watch", security=Security(tmp_path))
