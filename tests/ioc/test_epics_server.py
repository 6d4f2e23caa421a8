"""The command, its network, and clients that misbehave."""

import signal
import socket
import subprocess
import sys
from ipaddress import IPv4Interface

import caproto as ca
import hosting
import psutil
import pytest
from wire import MAJOR, Client, Update

import leadscrew
from leadscrew.epics import _client
from leadscrew.epics._server import beacon_addresses


def refusal(*flags):
    with hosting.repeater() as beacons:
        command, environment = [*hosting.COMMAND, *flags], hosting.environment(beacons)
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    assert done.returncode and "Traceback" not in done.stderr
    return done.stderr


def search(port, name):
    """The port that a search for `name` is answered with, after two that get no answer."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as own:
        own.bind(("127.0.0.1", 0))
        own.settimeout(60)
        for datagram in [
            b"\0\6\0",
            ca.SearchRequest("LAB:q", 1, 13),
            ca.SearchRequest(name, 2, 13),
        ]:
            own.sendto(bytes(datagram), ("127.0.0.1", port))
        [reply] = ca.Broadcaster(ca.CLIENT).recv(*own.recvfrom(1000))
    assert reply.cid == 2
    return reply.port


def test_it_keeps_to_loopback_and_can_be_read_only():
    with hosting.serving("sim:ms2000", "--read-only") as server:
        sockets = psutil.Process(server.pid).net_connections()
        assert sockets and all(own.laddr.ip.startswith("127.") for own in sockets)
        [beacon] = ca.Broadcaster(ca.CLIENT).recv(*server.beacons.recvfrom(1000))
        assert beacon.server_port == search(server.port, "LAB:x.RBV") == server.port

        client = Client(server.port)
        with client.socket:
            for name in ("x", "x.STOP", "x.HLM", "x.SET", "x.DESC", "led", "stop"):
                assert client.channel(name).access_rights == ca.AccessRights.READ
                assert not client.put(name, 1)
            assert (client.get("x.RBV"), client.get("x.DMOV"), client.get("led")) == (0, 1, 0)

        words = ["--rig", "sim:ms2000", "--prefix", "B:", "--port", str(server.port)]
        assert "--share-port" in refusal(*words)
        with hosting.serving("sim:ms2000", *words[2:], "--share-port") as second:
            [beacon] = ca.Broadcaster(ca.CLIENT).recv(*second.beacons.recvfrom(1000))
            assert second.port == server.port != beacon.server_port


def test_beacons_leave_loopback_only_from_a_named_interface(monkeypatch):
    def hosts(interface):
        return [host for host, _ in beacon_addresses(IPv4Interface(interface))]

    monkeypatch.setenv("EPICS_CAS_AUTO_BEACON_ADDR_LIST", "YES")
    monkeypatch.setenv("EPICS_CAS_BEACON_ADDR_LIST", "192.0.2.9")
    assert (hosts("127.0.0.1/8"), hosts("192.0.2.1/24")) == (["127.0.0.1"], ["192.0.2.9"])
    monkeypatch.delenv("EPICS_CAS_BEACON_ADDR_LIST")
    assert (hosts("127.0.0.1"), hosts("192.0.2.1/24")) == (["127.0.0.1"], ["192.0.2.255"])


def test_bad_arguments_are_explained():
    assert "192.168.1.5/24" in refusal("--rig", "sim:ms2000", "--prefix", "A:", "--interface", "x")
    assert "--prefix" in refusal("--rig", "sim:ms2000", "--prefix", "A.B", "--port", "0")


PATIENT = """
from leadscrew.epics import __main__, _server
_server._SECONDS_FOR_LAST_WORDS = 60
raise SystemExit(__main__.main())
"""


def test_sigterm_stops_the_stage_and_fails_the_put(unix, leadscrew_simulator, until):
    stage = leadscrew_simulator("ms2000,firmware=9.53")
    with hosting.serving(stage.address, command=[sys.executable, "-c", PATIENT]) as server:
        client = Client(server.port)
        with client.socket:
            client.watch("x.RBV", "x.DMOV")
            move = client.start("x.VELO", 50, "x", 30_000)
            until(lambda: stage.true_position("x") > 10)
            server.send_signal(signal.SIGTERM)
            assert not move.wait() and client.before(move, "x.RBV").severity >= MAJOR
            # It must stay for ophyd, which asks this before it fails the move.
            with pytest.raises(subprocess.TimeoutExpired):
                server.wait(2)
            assert client.get("x.HLS") == 0
        assert server.wait(60) == 0 and not stage.is_moving("x")


def test_a_move_that_a_killed_server_left_is_failed_by_the_next(serve, monkeypatch):
    with hosting.serving("sim:ms2000,speed=10") as server:
        client = Client(server.port)
        with client.socket:
            assert client.put("y", 10)
            client.start("x.VELO", 50, "x", 30_000)
            client.await_value("x.MOVN", bool)
            server.kill()
            server.wait(60)

    monkeypatch.setattr(_client, "_SECONDS_TO_MONITOR_AN_ALARM", 60)
    client = serve("sim:ms2000,speed=10").connect("y.DMOV")
    assert (client.get("x.LVIO"), client.severity("y.RBV")) == (1, 0)
    assert client.get("x.AMSG").startswith("stopped")

    # ophyd judges its move as soon as it hears of DMOV again, so the alarm must come first.
    request = client.channel("x.DMOV").subscribe("time")
    client.monitors[request.subscriptionid] = "x.DMOV"
    client.send(request)
    client.watch("x.RBV")
    client.until(lambda: client.seen("x.DMOV"))
    assert client.heard[-2:] == [Update("x.RBV", 0, MAJOR), Update("x.DMOV", 1, 0)]
    assert serve("sim:ms2000").connect().severity("x.RBV") == 0


def test_dmov_can_be_monitored_alone_during_an_alarm(ioc, client, monkeypatch):
    monkeypatch.setattr(_client, "_SECONDS_TO_MONITOR_AN_ALARM", 0.01)
    assert not client.put("x", 99) and ioc.connect("x.DMOV").seen("x.DMOV") == [1]


def test_names_are_made_fit_or_refused(serve):
    rig = "controllers.a = 'sim:ms2000'\naxes.'{}'.channel = 'x'\naxes.'{}'.channel = 'y'"
    client = serve(rig.format("tisch ö", "y-2")).connect()
    assert (client.get("tisch__.DESC"), client.get("y-2.RTYP")) == ("tisch ö", "motor")
    assert client.put("y-2.DESC", "ö" * 20) and client.get("y-2.DESC") == "ö" * 19
    assert client.get("y-2.DESC$") == "ö" * 20
    for names, why in [(("a b", "a_b"), "two"), (("x", "stop"), "two"), (("x", "y" * 56), "59")]:
        with pytest.raises(leadscrew.InvalidError, match=why):
            serve(rig.format(*names))


def test_every_field_can_be_read_in_every_type_without_numpy():
    """The extra does not bring NumPy, and caproto then converts in another way."""
    main = "import sys; sys.modules['numpy'] = None; import leadscrew.epics.__main__ as m; m.main()"
    with hosting.serving("sim:mac5000,speed=10", command=[sys.executable, "-c", main]) as server:
        client = Client(server.port)
        with client.socket:
            client.watch("z.RBV", "z.DESC$", "z.SET", "z.EGU")
            assert (
                client.put("z", -3.5) and client.put("z.DESC", "ö") and client.put("z.SET", "Set")
            )
            assert [client.seen(f"z.{own}")[-1] for own in ("RBV", "DESC$", "SET")] == [
                -3.5,
                "ö",
                1,
            ]
            for name in ("z.RBV", "z.HLM", "z.SPMG", "z.SREV", "z.EGU", "z.DESC$"):
                for number in range(35):
                    client.read(name, ca.ChannelType(number))
            assert client.get("z.RBV", ca.ChannelType.STRING) == "-3.5"
            assert client.get("z.HLM", ca.ChannelType.INT) == 32767
            assert client.read("z.SET", "control").metadata.enum_strings == (b"Use", b"Set")


def test_puts_that_are_no_values_move_nothing(client, stage):
    client.put_and_forget("x.VELO", -1)
    client.put_and_forget("x.RBV", 1)
    acknowledgement = ca.WriteRequest(b"\0\2", 3, 1, client.channel("x").sid, 0)
    acknowledgement.header.data_type = ca.ChannelType.PUT_ACKS
    client.socket.sendall(bytes(acknowledgement))
    client.until(lambda: len(client.errors) == 3)
    assert "above zero" in client.errors[0] and "read-only" in client.errors[1]
    assert not client.put("x.SPMG", 4) and not client.put("x.SET", 0.5)
    assert client.seen("x.DMOV") == [1] and stage.true_position("x") == 0


@pytest.mark.parametrize(
    "junk",
    [
        b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000,
        bytes.fromhex("0004ffff 00060000 00000000 00000000 7fffffff 00000001"),
        bytes(ca.ReadNotifyRequest(6, 1, 999, 1)),
    ],
    ids=["http", "2 GB", "unknown channel"],
)
def test_a_client_that_talks_nonsense_is_dropped(ioc, client, junk):
    other = ioc.connect("x.RBV")
    with pytest.raises((AssertionError, ConnectionError)) as ended:
        other.socket.sendall(junk)
        other.until(lambda: False)
    assert ended.type is not AssertionError or not other.is_open
    assert client.put("x", 1)


@pytest.mark.skipif(sys.platform != "linux", reason="it relies on the size of socket buffers")
def test_a_client_that_stops_reading_delays_nobody(ioc, client, monkeypatch, caplog):
    monkeypatch.setattr(_client, "_MOST_BYTES_UNSENT", 100_000)
    slow = ioc.connect()
    slow.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    slow.send(*[slow.channel("x.AMSG$").subscribe("time", 1024) for _ in range(200)])
    for _ in range(100):
        assert not client.put("x", "nan") and client.put("x", 0)
        if "stopped reading" in caplog.text:
            return
    pytest.fail("the server keeps all that it cannot send")
