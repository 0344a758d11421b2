"""The emulated Pico W's network. It reaches one port on loopback, and nothing else."""

import asyncio
from collections.abc import Callable
from typing import Any

from rp2040py.external.cyw43 import Cyw43439, nat, net

SSID = "RP2040PY-GUEST"
_MDNS = (bytes([224, 0, 0, 251]), 5353)


class LoopbackNetwork:
    """It takes the place of rp2040py's bridge, which would relay to the real internet.

    Each known name is answered here, with the gateway's address.
    """

    def __init__(self, mcu: Any, port: int | None) -> None:
        self.port = port
        self.names = {"localhost", "broker.local"}
        self._writers: list[asyncio.StreamWriter] = []
        radio = Cyw43439()
        radio.attach(mcu)
        radio.bus.nat_bridge = self
        self._send: Callable[[bytes], None] = radio.bus.queue_rx_ethernet_frame
        self._responders = (nat.ArpResponder(), nat.DhcpServer())
        self._tcp = nat.TcpReflector(mcu, self._send, connect_fn=self._connect)

    async def _connect(
        self, _: str, port: int
    ) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        if port != self.port:
            raise ConnectionRefusedError
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        self._writers.append(writer)
        return reader, writer

    def is_connected(self) -> bool:
        self._writers = [writer for writer in self._writers if not writer.is_closing()]
        return bool(self._writers)

    def reset(self) -> None:
        self._tcp.reset()

    def handle_outbound_ethernet_frame(self, frame: bytes) -> None:
        if (ethernet := net.parse_ethernet(frame)) is None:
            return
        for responder in self._responders:
            if reply := responder.maybe_handle(ethernet):
                self._send(reply)
                return
        if ethernet.ethertype != net.ETHERTYPE_IPV4 or not (ip := net.parse_ipv4(ethernet.payload)):
            return
        if ip.proto == net.IP_PROTO_TCP:
            self._tcp.maybe_handle(ethernet, ip)
        elif ip.proto == net.IP_PROTO_UDP and (udp := net.parse_udp(ip.payload)):
            self._reply(ethernet, ip, udp)

    def _reply(self, ethernet: Any, ip: Any, udp: Any) -> None:
        if answer := self._answer((ip.dst_ip, udp.dst_port), udp.payload):
            back = net.pack_udp(nat.GATEWAY_IP, ip.src_ip, udp.dst_port, udp.src_port, answer)
            packet = net.pack_ipv4(nat.GATEWAY_IP, ip.src_ip, net.IP_PROTO_UDP, back)
            self._send(
                net.pack_ethernet(ethernet.src_mac, nat.GATEWAY_MAC, net.ETHERTYPE_IPV4, packet)
            )

    def _answer(self, asked: tuple[bytes, int], query: bytes) -> bytes | None:
        """By RFC 1035. For .local it is RFC 6762, 6.7, by which an unknown name gets no reply."""
        if asked not in (_MDNS, (nat.GATEWAY_IP, 53)) or query[2:6] not in (
            b"\0\0\0\1",
            b"\1\0\0\1",
        ):
            return None
        labels, at = [], 12
        while size := query[at]:
            labels.append(query[at + 1 : at + 1 + size].decode())
            at += 1 + size
        question = query[12 : at + 5]
        if ".".join(labels) in self.names and (labels[-1] == "local") == (asked == _MDNS):
            record = b"\xc0\x0c\0\1\0\1\0\0\0\x0a\0\4" + nat.GATEWAY_IP
            return query[:2] + b"\x84\0\0\1\0\1\0\0\0\0" + question + record
        return None if asked == _MDNS else query[:2] + b"\x81\x83\0\1" + bytes(6) + question
