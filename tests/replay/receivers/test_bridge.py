"""The bridge as a process, between stand-ins on loopback and a subscriber."""

import base64
import contextlib
import io
import os
import queue
import re
import shutil
import signal
import socket
import ssl
import subprocess
import threading

import erfa
import numpy as np
import pytest
from pynmeagps import NMEAReader
from pyrtcm import RTCMReader

import replay
from navfilter import Navigator, Settings
from navfilter.errors import InputError
from navfilter.gnss.antenna import Antenna
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.stream.inputs import CorrectionFrame, EndOfStream, Observations
from navfilter.stream.outputs import Solution
from navfilter.stream.subscriber import Subscriber, wait_for_messages
from replay.cli import main
from replay.encoders.ubx import UbxEncoder
from replay.formats import read_file
from replay.receivers.addresses import PASSWORD_VARIABLE, SerialPort, parse
from replay.receivers.decoder import Decoder
from replay.receivers.lines import Line
from replay.receivers.standing import Standing
from tests.replay.receivers import bench

PASSWORD = "s3:cr@t/#é"
PATIENCE_S = 120
V1 = b"ICY 200 OK\r\n"
V2 = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked\r\n\r\n"


def chunked(body):
    pieces = (body[start : start + 777] for start in range(0, len(body), 777))
    return V2 + b"".join(b"%x\r\n%b\r\n" % (len(piece), piece) for piece in pieces)


@contextlib.contextmanager
def caster(answers, tls=None):
    """Gives each connection the next answer, and drops it. Yields its port and the requests."""
    requests = []

    def serve():
        for answer in answers:
            with contextlib.suppress(OSError), server.accept()[0] as plain:
                connection = tls.wrap_socket(plain, server_side=True) if tls else plain
                with connection:
                    requests.append(connection.recv(4096))
                    connection.sendall(answer)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield server.getsockname()[1], requests


@pytest.fixture
def terminal():
    """A pseudo-terminal: a function that writes to it, and the name of its other end."""
    master, slave = pytest.importorskip("pty").openpty()
    with os.fdopen(master, "wb") as file:

        def write(data):
            threading.Thread(target=lambda: (file.write(data), file.flush()), daemon=True).start()

        yield write, os.ttyname(slave)
    os.close(slave)


def heard(process, text):
    for line in process.stderr:
        if text in line:
            return line
    raise AssertionError(f"the process ended without saying {text!r}")


def endpoint_of(process, name="bridge"):
    return heard(process, f"{name} on ").split()[2].rstrip(":")


def receive(subscriber, count, kind=object):
    messages = []
    while len(bench.of(kind, messages)) < count:
        assert wait_for_messages([subscriber], PATIENCE_S)
        messages += subscriber.pending()
    return messages


def stop(process, subscriber):
    process.send_signal(signal.SIGINT)
    assert receive(subscriber, 1, EndOfStream) == [EndOfStream(complete=True)]
    said = process.stderr.read()
    assert process.wait(PATIENCE_S) == 0
    return said


def ground_errors_m(messages, place_itrf_m):
    navigator = Navigator(Settings(platform="ground", filter={"interval_s": 1}))
    solutions = bench.of(Solution, [output for each in messages for output in navigator.handle(each)])
    return [np.linalg.norm(each.position_itrf_m - place_itrf_m) for each in solutions]


def test_a_ubx_log_through_a_pseudo_terminal(data, start, terminal):
    write, device = terminal
    log = (data / "rx-ubx/20230919-114418.ubx").read_bytes()
    expected = Decoder().feed(log)
    bridge = start("bridge", f"{device}@460800", "--publish", "*", "--wait-for", "filter")
    with Subscriber(endpoint_of(bridge), "filter") as subscriber:
        heard(bridge, "connected")
        write(b"\xb5\x62\xff boot text" + log)
        messages = receive(subscriber, len(expected))
        said = stop(bridge, subscriber)
    assert bench.wire(messages) == bench.wire(expected)
    assert "36 epochs, 16 ephemerides, 72 correction frames" in said and "13 bytes in no sound frame" in said
    *_, fix = map(NMEAReader.parse, re.findall(rb"\$GNGGA.*?\r\n", log))
    own_itrf_m = erfa.gd2gc(1, np.radians(fix.lon), np.radians(fix.lat), fix.alt + fix.sep)
    errors_m = ground_errors_m(messages, own_itrf_m)  # against the receiver's own solution
    assert len(errors_m) >= 15 and max(errors_m) < 10


def test_an_rtcm_log_through_a_caster_that_drops(data, start, monkeypatch):
    log = (data / "rx-rtcm-msm/20221213-010900.rtcm").read_bytes()
    parts = log[:50_000], log[60_000:100_000], log[100_500:]
    decoder, expected = Decoder(), []
    for part in parts:
        expected += decoder.feed(part) + decoder.interrupt()
    monkeypatch.setenv(PASSWORD_VARIABLE, PASSWORD)
    with caster([chunked(parts[0]), V1 + parts[1], chunked(parts[2])]) as (port, requests):
        bridge = start(
            "bridge", f"ntrip://lab@127.0.0.1:{port}/ROOF", "--publish", "*", "--wait-for", "filter"
        )
        with Subscriber(endpoint_of(bridge), "filter") as subscriber:
            messages = receive(subscriber, len(expected))
            said = stop(bridge, subscriber)
    assert bench.wire(messages) == bench.wire(expected)
    ours = bench.entries(messages)
    assert 50 < len(bench.of(Observations, messages)) < 60
    bench.assert_same_values(bench.entries(bench.decode(log)[0]), ours)
    secret = base64.b64encode(f"lab:{PASSWORD}".encode())
    assert all(each.startswith(b"GET /ROOF HTTP/1.1\r\n") and secret in each for each in requests)
    assert "again in 0.5 s" in said and "again in 1 s" in said and "2 reconnections" in said
    assert "cr@t" not in said and secret.decode() not in said
    station = next(each for _, each in RTCMReader(io.BytesIO(log)) if each.identity == "1005")
    errors_m = ground_errors_m(messages, np.array([station.DF025, station.DF026, station.DF027]))
    assert len(errors_m) >= 40 and max(errors_m) < 3


def test_late_listeners_and_a_correction_stream(data, start, terminal, timeline):
    write, device = terminal
    antex = next((data / "grace-a-2007-080").glob("*.atx*"))
    antennas = len(read_file(antex).messages)
    corrections = (data / "ssr-igs-short/SSRA03IGS0_2026188140760_3epoch.rtcm3").read_bytes()
    encoder, epochs = UbxEncoder(), bench.of(Observations, timeline.sent)
    sets = list({each.satellite: each for each in bench.of(Ephemeris, timeline.sent)}.values())
    with socket.create_server(("127.0.0.1", 0)) as server:
        bridge = start("bridge", device, f"tcp://:{server.getsockname()[1]}", antex, "--publish", "*")
        address = endpoint_of(bridge)
        heard(bridge, f"{device}: connected")
        with Subscriber(address, "watch", live=True) as early, server.accept()[0] as connection:
            receive(early, antennas, Antenna)
            write(b"".join(encoder.encode(each, epochs[0].time_ns) for each in [*sets, epochs[0]]))
            receive(early, 1, Observations)
            connection.sendall(corrections)
            frames = bench.of(CorrectionFrame, receive(early, 3, CorrectionFrame))
            assert all(each.reception_ns == epochs[0].time_ns and each.data in corrections for each in frames)
            with Subscriber(address, "filter", live=True) as late:
                messages = receive(late, len(sets), Ephemeris)
    assert len(bench.of(Antenna, messages)) == antennas
    assert {each.satellite for each in bench.of(Ephemeris, messages)} == {each.satellite for each in sets}


@pytest.mark.parametrize("form", ["ubx", "rtcm"])
def test_the_simulator_through_the_bridge_into_a_filter(start, scenario_path, timeline, form):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    receiver = start("simulate", scenario_path, "--to", port, "--format", form, "--speed", 1000)
    bridge = start("bridge", f"tcp://127.0.0.1:{port}", "--publish", "*", "--wait-for", "filter")
    navigator = start(
        "filter", scenario_path, "--replay", endpoint_of(bridge), "--publish", "*", "--wait-for-watch"
    )
    with Subscriber(endpoint_of(navigator, "filter"), "watch") as subscriber:
        assert receiver.wait(PATIENCE_S) == 0
        heard(bridge, "closed the connection")
        bridge.send_signal(signal.SIGINT)
        solutions = bench.of(Solution, receive(subscriber, 1, EndOfStream))
    assert bridge.wait(PATIENCE_S) == navigator.wait(PATIENCE_S) == 0
    truth = timeline.briefing.reference
    true_m = dict(zip(truth.times_ns.tolist(), truth.positions_itrf_m[:, 0], strict=True))
    errors_m = [np.linalg.norm(each.position_itrf_m - true_m[each.time_ns]) for each in solutions]
    assert len(solutions) > 15 and max(errors_m) < 5 and solutions[-1].source == "broadcast"


def test_serving_a_newcomer_leaves_a_running_filter_unmoved(scenario_path, timeline):
    settings, standing = replay.load_scenario(scenario_path).settings, Standing()
    epochs, repeated = bench.of(Observations, timeline.sent), []
    messages = timeline.sent[: timeline.sent.index(epochs[30])]
    for message in messages:
        standing.add(message)
        repeated += [message, *(standing.messages() if message is epochs[20] else [])]
    runs = [(Navigator(settings), each) for each in (messages, repeated)]
    plain, served = (bench.of(Solution, [out for m in each for out in own.handle(m)]) for own, each in runs)
    assert len(repeated) > len(messages) + 100 and plain and bench.wire(plain) == bench.wire(served)


def test_a_log_is_played(data, start):
    path = data / "rx-rtcm-msm/GMSD7_20121014.rtcm3"
    bridge = start(
        "bridge", path, "--date", "2012-10-14", "--speed", 0, "--publish", "*", "--wait-for", "filter"
    )
    with Subscriber(endpoint_of(bridge), "filter") as subscriber:
        messages = receive(subscriber, 1, EndOfStream)
    assert len(bench.of(Observations, messages)) == 257 and bridge.wait(PATIENCE_S) == 0


def first_events(address, count, timeout_s=PATIENCE_S):
    events = queue.Queue()
    line = Line(0, parse(address), events, timeout_s)
    line.start()
    taken = [events.get(timeout=PATIENCE_S) for _ in range(count)]
    line.stopping.set()
    return taken


def test_tls_needs_a_trusted_certificate(tmp_path, monkeypatch):
    if not shutil.which("openssl"):
        pytest.skip("no openssl to make a certificate")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with caster([chunked(b"frames")] * 2, tls) as (port, requests):
        (event,) = first_events(f"ntrips://lab:word@127.0.0.1:{port}/A", 1)
        assert event.kind == "refused" and "untrusted certificate" in event.text and not requests
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert first_events(f"ntrips://lab:word@127.0.0.1:{port}/A", 2)[1].data == b"frames"


def test_a_silent_line_and_a_missing_device_are_tried_again(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        events = first_events(f"tcp://127.0.0.1:{server.getsockname()[1]}", 3, 0.1)
    assert [each.kind for each in events] == ["connected", "dropped", "connected"]
    assert "nothing came for 0.1 s" in events[1].text
    assert [each.kind for each in first_events(f"serial:{tmp_path}/unplugged", 2)] == ["dropped"] * 2


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"HTTP/1.1 401 " + PASSWORD.encode() + b"\r\n\r\n", "refuses the user or password"),
        (b"SOURCETABLE 200 OK\r\n\r\n", "no such mount point"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n", "no such mount point"),
        (b"HTTP/1.1 302 Found\r\n\r\n", "status 302"),
    ],
)
def test_a_refusal_ends_the_bridge_and_shows_no_password(tmp_path, capsys, answer, cause):
    (tmp_path / "word").write_text(PASSWORD + "\r\n", encoding="utf-8-sig")
    with caster([answer]) as (port, requests), pytest.raises(SystemExit) as end:
        address = f"ntrip://lab@127.0.0.1:{port}/A"
        main(["bridge", address, "--password-file", str(tmp_path / "word"), "--publish", "*"])
    said = capsys.readouterr().err
    assert end.value.code == 2 and cause in said and "cr@t" not in said
    assert base64.b64encode(f"lab:{PASSWORD}".encode()) in requests[0]


@pytest.mark.parametrize(
    "text",
    ["ntrp://a:hush@h/M", "a:hush@h/M", "ntrip://a:hush@h", "ntrip://a:hush/M", "ntrip://a:hush@h:0/M"],
)
def test_a_mistyped_address_is_not_repeated(text):
    with pytest.raises(InputError) as error:
        parse(text)
    assert "hush" not in str(error.value)


def test_addresses():
    address = parse(f"ntrip://a%40b:{PASSWORD}@[::1]/M")
    assert (str(address), address.user, address.password) == ("ntrip://[::1]:2101/M", "a@b", PASSWORD)
    assert "cr@t" not in repr(address)
    assert parse("COM3@9600") == SerialPort("COM3", 9600)
