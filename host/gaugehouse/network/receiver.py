"""Takes uploads from the broker, and acknowledges each only once it is in its archive."""

import contextlib
import json
import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gaugehouse_shared.errors import FormatError
from gaugehouse_shared.messages import signing

from ..base.errors import GaugehouseError
from ..base.times import format_time
from ..base.units import counted
from ..record.archive.database import open_archive
from ..record.wording import Wording, duration
from ..station.setup.broker_url import STATION_ID
from .connection import Connection, Unreachable
from .intake import Upload, aside_of, open_upload, store
from .keys import load_key, paired_stations
from .notices import Notice, alarm_notices, fate_of_queued, notice
from .notifier import Notifier
from .roll import Heard, Roll
from .summary import ASIDE, summary

log = logging.getLogger(__name__)

TOPICS = (signing.topic("+", "up"), signing.topic("+", "down/rating/+"))
_LONGEST_UPLOAD = 65_536
_RECENT_RECORDS = 300
_MISSED_UPLOADS = 3  # before a station counts as silent
_MOST_COMPLAINTS = 10_000


class Receiver:
    def __init__(
        self, folder: Path, say: Callable[[str], None], silence: float | None = None
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._say, self._silence = folder, say, silence
        self.roll = Roll(folder / "receiver.db")
        self.has_news = True
        self._complaints: set[str] = set()
        self.refusals: list[tuple[str, bytes]] = []  # topics and messages, yet to be sent

    def _complain(self, words: str) -> None:
        """Once for each, as anyone who can reach the broker can cause these without end."""
        if words not in self._complaints and len(self._complaints) < _MOST_COMPLAINTS:
            self._complaints.add(words)
            log.warning("%s", words)

    def _refuse(self, station: str, reason: bytes) -> None:
        """Or the station could not tell a wrong key from a receiver that is not running."""
        if STATION_ID.fullmatch(station):
            self.refusals.append((signing.topic(station, "down/refused"), reason))

    def take(self, topic: str, message: bytes) -> tuple[str, bytes] | None:
        """Return the acknowledgement and its topic, if the message earns one."""
        station, _, ending = topic.removeprefix("gaugehouse/").partition("/")
        if ending.startswith("down/rating/"):
            self._note_queued(station, message)
        if ending != "up":
            return None
        try:
            if (key := load_key(station)) is None:
                self._refuse(station, signing.NO_KEY)
                raise FormatError("it is not paired with this computer")
            upload = open_upload(key.secret, station, message[:_LONGEST_UPLOAD])
            heard, mark = self.roll.stations.get(station), signing.key_mark(key.secret)
            newest = heard.counter if heard and heard.key == mark else 0
            # An old one changes nothing. Its answer tells a station whose count has gone back.
            reply = ["", 0, 0, newest + 1]
            if upload.counter > newest:
                reply = [upload.log, *self._store(station, upload, mark), upload.counter]
        except (FormatError, GaugehouseError, OSError) as error:
            if isinstance(error, signing.SignatureError):
                self._refuse(station, signing.OTHER_KEY)
            self._complain(f"Refused a message of station {station[:40]!r}: {error}")
            return None
        payload = json.dumps(reply, separators=(",", ":")).encode()
        answer = signing.sealed(
            key.secret, signing.ACKNOWLEDGEMENT, station, upload.counter, payload
        )
        return signing.topic(station, "down/ack"), answer

    def _note_queued(self, station: str, message: bytes) -> None:
        with contextlib.suppress(FormatError, GaugehouseError):
            if key := load_key(station):
                counter, payload = signing.unsealed(key.secret, signing.RATING, station, message)
                heard, rating = (
                    self.roll.stations.get(station, Heard()),
                    int.from_bytes(payload[:4]),
                )
                if counter > heard.last_queued:
                    queued = [counter, rating, signing.key_mark(key.secret)]
                    remark = f"rating {rating:08x} is queued"
                    self._keep(
                        station,
                        replace(heard, queued=queued, last_queued=counter, remark=remark),
                        [],
                    )

    def _store(self, station: str, upload: Upload, mark: str) -> tuple[int, int]:
        now, before = time.time(), self.roll.stations.get(station, Heard())
        path = self._folder / f"{station}.sqlite"
        with open_archive(path) as archive:
            if before.log != upload.log:
                if before.log and upload.log in archive.logs()[:-1]:
                    remark = f"an earlier logger is back. If two have this id, {path.name} has both"
                    before = replace(before, remark=remark)
                    self._say(f"{station}: {remark}")
                elif before.log:
                    self._say(f"{station}: has a new log: it is another logger, or was wiped")
                # What a download or another receiver has had is no news.
                known = max(upload.events.cursor, archive.cursor(upload.log, "events"))
                self.roll.keep(
                    station, before := replace(before, log=upload.log, events_told=known), []
                )
            added, set_aside, records_cursor, events_cursor = store(archive, station, upload)
            words = Wording(*archive.station()[1:])
            records = archive.newest(upload.log, _RECENT_RECORDS)
        heard = replace(
            before,
            key=mark,
            counter=upload.counter,
            time=now,
            every=upload.every,
            is_silent=False,
            rating=upload.rating,
            has_had_rating=before.has_had_rating or upload.rating is not None,
            summary=summary(upload, records, words, now, aside_of(path)),
        )
        heard, notices = alarm_notices(
            station, heard, upload, events_cursor == upload.events.end, words
        )
        notices += [self._silence_notice(station, False, "is heard again")] * before.is_silent
        if added:
            log.info("%s: %s", station, counted(added, "new record"))
        if set_aside:
            self._say(f"{station}: {counted(set_aside, 'record')} {ASIDE} {aside_of(path).name}")
        fate = fate_of_queued(heard, upload, mark) if heard.queued else None
        is_new = fate == "" or (before.time and before.rating != upload.rating)
        if is_new and upload.rating is not None:
            self._say(f"{station}: rating {upload.rating:08x} is in force")
        if fate is not None:
            remark = fate and f"queued rating {heard.queued[1]:08x} is NOT in force: {fate}"
            heard = replace(heard, queued=[], remark=remark)
            if remark:
                self._say(f"{station}: {remark}")
        self._keep(station, heard, notices)
        return records_cursor, events_cursor

    def _keep(self, station: str, heard: Heard, notices: list[Notice]) -> None:
        self.roll.keep(station, heard, notices)
        self.has_news = True
        for each in notices:
            self._say(each["text"])

    @staticmethod
    def _silence_notice(station: str, is_on: bool, words: str) -> Notice:
        return notice(station, "silence", is_on, format_time(int(time.time())), words)

    def look_for_silence(self, listening_since: float) -> None:
        """A station is not blamed for the time in which nobody was listening."""
        now = time.time()
        for station, heard in list(self.roll.stations.items()):
            patience = self._silence or _MISSED_UPLOADS * heard.every + 300
            since = max(heard.time, listening_since - patience * 2 / 3)
            is_due = heard.time and not heard.is_silent and now - since > patience
            if is_due and station in paired_stations():
                words = f"has not been heard for {duration(now - heard.time)}"
                self._keep(
                    station,
                    replace(heard, is_silent=True),
                    [self._silence_notice(station, True, words)],
                )


def serve(
    receiver: Receiver,
    connect: Callable[[], Connection],
    notifier: Notifier,
    show: Callable[[], None],
    seconds: float,
) -> None:
    """Run for so long. A broker that goes away is tried again, for as long as it takes."""
    started = shown = time.time()
    connection: Connection | None = None
    problem, listening_since = "", started
    try:
        while (now := time.time()) < started + seconds:
            try:
                if connection is None:
                    connection = connect()
                    log.info("Listening.")
                    problem, listening_since = "", now
                for topic, message in connection.messages(0.25):
                    if answer := receiver.take(topic, message):
                        connection.publish(*answer)
                    while receiver.refusals:
                        connection.publish(*receiver.refusals.pop())
            except Unreachable as error:
                if not problem:
                    log.warning("%s. Trying again.", str(error).rstrip("."))
                connection, problem = None, str(error)
                time.sleep(0.5)
            receiver.look_for_silence(listening_since)
            notifier.work()
            # A large network's page takes longer to write, so it is written less often.
            if now - shown > (1 + len(receiver.roll.stations) / 100 if receiver.has_news else 60):
                receiver.has_news, shown = False, now
                show()
        if problem:
            raise Unreachable(problem)
    finally:
        show()
        if connection:
            connection.close()
