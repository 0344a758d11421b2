"""Home Assistant's topics, which must never stand in the way of the record."""

import contextlib
import json
import socket
import threading

import pytest

from gaugehouse.network.connection import Connection
from gaugehouse.station.setup.broker_url import parse_broker
from office import stored


@contextlib.contextmanager
def strict_proxy(broker):
    """It drops a client that writes under homeassistant/, as HiveMQ does one with no right to."""

    def pass_on(source, target):
        with contextlib.suppress(OSError):
            while (data := source.recv(4096)) and b"homeassistant/" not in data:
                target.sendall(data)
        for each in (source, target):
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        source.close()

    def serve():
        with contextlib.suppress(OSError):
            while True:
                ends = listener.accept()[0], socket.create_connection(("127.0.0.1", broker.port))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=pass_on, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"mqtt://127.0.0.1:{listener.getsockname()[1]}"


@pytest.mark.parametrize("link", ["wifi", "sim7080"])
def test_the_record_arrives_through_a_broker_that_drops_who_may_not_announce(
    remote, broker, office, link
):
    office.listens()
    with strict_proxy(broker) as url:
        remote.set_out(url, link)
        remote.sample(1)
        assert remote.upload() == ""
    assert len(stored()) == remote.status()["log"]["count"]


def test_its_state_is_not_retained_and_comes_even_with_no_receiver(remote, broker):
    def heard(connection):
        with contextlib.closing(connection):
            return dict(connection.messages(0.3))

    remote.set_out(broker.url, more='every = "24 h"')
    remote.sample(1)
    listener = Connection(parse_broker(broker.url), None, ["homeassistant/#"])
    assert "acknowledgement" in remote.upload(50)
    live = heard(listener)
    topic = json.loads(live["homeassistant/sensor/A/stage/config"])["state_topic"]
    state = json.loads(live[topic])
    assert state["discharge_m3s"] == pytest.approx(10 * (state["stage_m"] - 0.2) ** 1.5, rel=1e-4)
    discharge = json.loads(live["homeassistant/sensor/A/discharge/config"])
    assert (discharge["json_attributes_topic"], state["flags"]) == (topic, [])
    assert topic not in heard(Connection(parse_broker(broker.url), None, ["#"]))
