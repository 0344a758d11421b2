"""A broker's address, with its login. The password is never shown."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote, urlsplit

from ...base.errors import GaugehouseError

STATION_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}")  # safe as a topic and a file's name


@dataclass(frozen=True)
class Broker:
    is_secure: bool
    host: str
    port: int
    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def parse_broker(url: str) -> Broker:
    try:
        parts = urlsplit(url.strip())
        is_secure, host = parts.scheme == "mqtts", parts.hostname or ""
        port = (8883 if is_secure else 1883) if parts.port is None else parts.port
        is_sound = parts.scheme in ("mqtt", "mqtts") and re.fullmatch(r"[a-z0-9.-]{1,64}", host)
        if is_sound and port and parts.path in ("", "/") and not (parts.query or parts.fragment):
            login = (unquote(part or "") for part in (parts.username, parts.password))
            return Broker(is_secure, host, port, *login)
    except ValueError:
        pass
    raise GaugehouseError(
        "write the broker as mqtts://HOST:PORT, or without TLS as mqtt://HOST:PORT. A login goes "
        "before the host, as USER:PASSWORD@, with / ? # and % written as %2F %3F %23 and %25"
    )
