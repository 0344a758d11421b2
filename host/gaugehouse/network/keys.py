"""The stations' keys, in the user's data folder: a file for each, which only its owner can read."""

import json
import os
import secrets
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from gaugehouse_shared.messages.signing import KEY_BYTES, key_mark

from ..base.errors import GaugehouseError
from ..station.jobs.technician import Technician, changing
from ..station.setup.broker_url import STATION_ID


@dataclass(frozen=True, repr=False)
class Key:
    secret: bytes
    counter: int  # of the last rating that was signed with it


def key_folder() -> Path:
    usual = Path(platformdirs.user_data_dir("gaugehouse", appauthor=False), "keys")
    return Path(os.environ.get("GAUGEHOUSE_KEYS") or usual)


def paired_stations() -> list[str]:
    return sorted(p.stem for p in key_folder().glob("*.json") if STATION_ID.fullmatch(p.stem))


def load_key(station: str) -> Key | None:
    path = key_folder() / f"{station}.json"
    if not (STATION_ID.fullmatch(station) and path.is_file()):
        return None
    try:
        stored = json.loads(path.read_bytes())
        key = Key(bytes.fromhex(stored["key"]), int(stored["counter"]))
        if stored["version"] == 1 and len(key.secret) == KEY_BYTES:
            return key
    except (ValueError, KeyError, TypeError):
        pass
    raise GaugehouseError(
        f"{path}: is damaged, or of a newer release. Put a copy back, or pair again."
    )


def mark_of_station(station: str) -> str | None:
    """Return the mark of the key that this computer has for it."""
    key = load_key(station)
    return key_mark(key.secret) if key else None


def save_key(station: str, key: Key) -> Path:
    path = key_folder() / f"{station}.json"
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        json.dump({"version": 1, "key": key.secret.hex(), "counter": key.counter}, file)
        file.flush()
        os.fsync(file.fileno())
    return draft.replace(path)


def pair(technician: Technician, renew: bool) -> None:
    status, logger = technician.status, technician.logger
    station = status.own.station
    if status.settings_version < 3:
        raise GaugehouseError(
            "this logger's firmware has no uplink. Upgrade it with `gaugehouse deploy`."
        )
    if not STATION_ID.fullmatch(station):
        raise GaugehouseError("it needs a station file whose id has only letters, digits, - and _")
    (mark, counter), known = logger.pair(), None if renew else load_key(station)
    if known and key_mark(known.secret) == mark:
        technician.say(
            f"{station} is paired with this computer already. --renew gives it a new key."
        )
        return
    if mark and not renew:
        raise GaugehouseError(
            f"{station} has a key that this computer lacks. If its id was changed, give --renew. "
            f"Otherwise copy {station}.json from the computer "
            f"that paired it into {key_folder()}; or give --renew, and the old key stops working."
        )
    # A wiped logger has lost its counter, so an old key would let old ratings be replayed.
    key = Key(secrets.token_bytes(KEY_BYTES), counter)
    path = save_key(station, key)
    with changing("Run `gaugehouse pair --renew`."):
        if logger.pair(key.secret)[0] != key_mark(key.secret):
            raise GaugehouseError("the logger did not keep the key. Run `gaugehouse pair --renew`.")
    technician.say(
        f"{station} is paired. Its key is {path}: the computer that receives needs that file."
    )
    if known:
        technician.warn(
            f"This replaces an earlier key of {station}. Replace any copies of it too. If another "
            "logger still has this id, it is now refused: give each its own."
        )
    if not status.uplink:
        technician.warn("Its station file has no [uplink] yet, so it sends nothing.")
