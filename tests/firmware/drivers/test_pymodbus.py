"""Both ends of Modbus RTU against an outside implementation. The wire is TCP on loopback."""

import asyncio
import contextlib
import math
import socket
import subprocess
import threading
import time

import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from prepare import MODBUS, station_settings
from support import START, micropython_process


def _with_silence(sending, data):
    """RTU needs a pause before each request, which a TCP client does not keep by itself."""
    time.sleep(0.2 if sending else 0)
    return data


@pytest.fixture
def sensor_port():
    async def start():
        device = SimDevice(id=9, simdata=[SimData(100, values=1.2, datatype=DataType.FLOAT32)])
        server = ModbusTcpServer(device, framer=FramerType.RTU, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(start())
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    yield server.transport.sockets[0].getsockname()[1]
    asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def test_the_station_reads_a_pymodbus_server_and_a_pymodbus_client_reads_it(prepared, sensor_port):
    tables = {"stage": MODBUS | {"address": 9, "register": 100}, "telemetry": {"address": 7}}
    tables["battery"] = {"divider": 11, "low": 13}
    with contextlib.ExitStack() as stack:
        listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        listener.settimeout(60)
        ports = {"sensor_port": sensor_port, "telemetry_port": listener.getsockname()[1]}
        arguments = {"settings": station_settings(tables), **ports}
        station = stack.enter_context(
            micropython_process("modbus_peer", arguments, "16M", stdout=subprocess.PIPE)
        )
        stack.callback(station.kill)
        client = ModbusTcpClient(
            "127.0.0.1", framer=FramerType.RTU, timeout=10, trace_packet=_with_silence
        )
        client.socket = stack.enter_context(listener.accept()[0])
        assert station.stdout.readline() == b"sampled\n"

        registers = client.read_holding_registers(0, count=20, device_id=7).registers
        assert client.read_input_registers(2, count=2, device_id=7).registers == registers[2:4]

        def value(first, kind):
            kind = getattr(client.DATATYPE, kind)
            return client.convert_from_registers(registers[first : first + kind.value[1]], kind)

        assert value(0, "FLOAT32") == pytest.approx(1.2)
        assert value(2, "FLOAT32") == pytest.approx(10, rel=1e-4)
        assert value(4, "UINT32") == 1 << 24
        assert value(6, "UINT64") == pytest.approx(600_000, rel=0.02)
        assert START + 120 <= value(10, "UINT32") < START + 130
        assert math.isnan(value(12, "FLOAT32"))
        assert value(18, "UINT32") == 1 << 13  # the battery is low
        assert client.read_holding_registers(19, count=2, device_id=7).exception_code == 2
        assert client.write_register(0, 1, device_id=7).exception_code == 1
