"""A whole site visit, and its note."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...base.errors import GaugehouseError
from ...base.system import is_device
from ...base.times import time_in_words, to_datetime
from ...base.writing import UNSIGNED, text_output
from ...record.archive.database import archive_beside
from ..link.client import Logger
from ..link.status import Status
from ..state.describe import clock_words
from .gauge_jobs import READING_STEPS, compare, log_staff
from .rating_jobs import prepare, push
from .record_jobs import StaleCsv, clock_question, fetch_record, set_clock
from .technician import Question, Technician
from .uploading import upload_problem

CLOCK_TOLERANCE_S = 2


@dataclass(frozen=True)
class Plan:
    folder: Path
    staff: float | None
    rating: Path | None
    remark: str
    units: str | None
    offers_push: bool = True


def file_name(status: Status, folder: Path) -> str:
    name = re.sub(r"[^\w-]+", "_", status.station) or f"log-{status.log.id[:8]}"
    return name + "_" * (is_device(name) and not any(folder.glob(f"{name}.sqlit[e]")))


class Visit:
    """One step's failure does not stop the others. `ask` returns "" if nobody is there."""

    def __init__(
        self,
        logger: Logger,
        plan: Plan,
        say: Callable[[str], None],
        agree: Callable[[Question], bool],
        ask: Callable[[str], str],
    ) -> None:
        self._plan, self._say, self._ask = plan, say, ask
        self._lines: list[str] = []
        self._failures: list[str] = []
        self._reminder = ""  # for the end, which is all that a hurried person reads
        self._technician = Technician(logger, plan.units, self._note, agree)
        self._technician.warn = lambda warning: self._note(f"Warning: {warning}")
        self._name = file_name(self._technician.status, plan.folder)

    def _note(self, line: str) -> None:
        self._lines.append(line)
        self._say(line)

    def run(self) -> None:
        arrived = int(time.time())
        try:
            self._plan.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise GaugehouseError(
                f"{self._plan.folder}: cannot be made: {error.strerror}"
            ) from None
        steps = {
            "On arrival": self._describe,
            "Clock": self._check_clock,
            "Staff gauge": self._check_staff,  # before the river has had time to move
            "Download": self._download,
            "Rating": self._offer_push,
            "Before leaving": self._leave,
        }
        if not self._plan.offers_push:
            del steps["Rating"]
        try:
            for title, step in steps.items():
                self._note(f"\n{title}\n{'-' * len(title)}")
                self._try(title, step)
            if self._reminder:
                self._note(self._reminder)
        finally:
            self._write_note(arrived)
        if self._failures:
            raise GaugehouseError(
                "do not leave yet.\n"
                + "\n".join(f"- {line}" for line in dict.fromkeys(self._failures))
            )

    def _try(self, title: str, step: Callable[[], None]) -> None:
        try:
            step()
        except GaugehouseError as error:
            self._note(f"FAILED: {error}")
            self._failures.append(f"{title}: {error}")

    def _describe(self) -> None:
        self._technician.consult_archive(None, self._plan.folder)
        self._technician.show_status()

    def _download(self) -> None:
        csv = self._plan.folder / f"{self._name}.csv"
        try:
            fetch_record(self._technician, csv, archive_beside(csv))
        except StaleCsv as error:
            self._note(f"Note: {error}")

    def _check_clock(self) -> None:
        technician = self._technician
        status = technician.refresh()
        self._note(clock_words(status, technician.words))
        wrong = not status.clock_set or abs(status.clock_error) > CLOCK_TOLERANCE_S
        if wrong and technician.agree(clock_question(technician, not status.clock_set)):
            set_clock(technician)
        elif wrong:
            self._note("The clock was left as it is.")

    def _check_staff(self) -> None:
        technician = self._technician
        staff = self._plan.staff
        while staff is None:
            typed = self._ask(f"Staff reading in {technician.units.length} (Enter to skip)")
            if not typed:
                self._note("The staff gauge was not read.")
                self._require_earlier_staff()
                return
            if re.fullmatch(r"-?\d+([.,]\d+)?", typed):
                staff = float(typed.replace(",", "."))
            else:
                self._say(f"{typed!r} is not a number.")
        found = compare(technician, "stage", staff)
        if found.in_other_units and self._plan.staff is not None:
            raise GaugehouseError(
                "the staff reading's unit is in doubt. Give it again, with --units."
            )
        adjust = False
        if not found.is_drift:
            self._note("A visit makes no change so large. If it is right, use `set-stage`.")
        elif abs(found.difference) > READING_STEPS:
            question = Question("Set the sensor to the staff gauge?", False, found.is_dangerous)
            adjust = technician.agree(question)
        log_staff(technician, found, adjust)
        if adjust and found.is_dangerous:
            self._reminder = (
                f"This visit moved the stage by {technician.words.length(found.difference)}, "
                "which is a large change. If you misread the staff, run `gaugehouse set-stage` now."
            )
        if adjust:
            time.sleep(1)  # a record of the same second would be taken to have the old offset

    def _require_earlier_staff(self) -> None:
        technician, status = self._technician, self._technician.status
        if status.is_staffed or "stage" not in status.offsets:
            return
        was_read = any(log == status.log.id and e.kind == "staff" for log, e in technician.events())
        if not was_read and (status.is_staffed is False or not status.offsets["stage"]):
            raise GaugehouseError(
                "this board has never been held to the staff gauge, so any trim of the board "
                "before is lost. Read the staff, and give that with --staff."
            )

    def _prove_uplink(self) -> None:
        """Alarms that cannot be sent page nobody. Older firmware does not say if it has any."""
        uplink = self._technician.refresh().uplink
        if uplink and uplink.get("limits", True):
            if problem := upload_problem(self._technician):
                raise GaugehouseError(
                    f"alarms are set, and the upload failed: {problem}. `gaugehouse selftest` "
                    "names the step."
                )
            self._note(
                "The office has acknowledged an upload."
                if "limits" in uplink
                else "Its last upload did not fail."
            )

    def _offer_push(self) -> None:
        prepared = prepare(self._plan.rating) if self._plan.rating else None
        while prepared is None:
            path = self._ask("Rating file to push (Enter for none)").strip("\"'")
            if not path:
                self._note("No rating was pushed.")
                return
            try:
                prepared = prepare(Path(path))
            except GaugehouseError as error:
                self._note(str(error))
        push(self._technician, prepared, force=False)

    def _leave(self) -> None:
        try:
            reading = self._technician.prove_logging()
        except GaugehouseError:
            self._technician.consult_archive(None, self._plan.folder)
            self._technician.show_findings()
            raise
        self._try("Uplink", self._prove_uplink)
        self._technician.refresh()
        self._try("Download", self._download)  # brings this visit's events, and any times restored
        if self._failures:  # the download may not have brought them
            self._technician.consult_archive(None, self._plan.folder)
        self._failures += map(str, self._technician.give_verdict(reading, not self._failures))

    def _write_note(self, arrived: int) -> None:
        status = self._technician.status
        stamp = to_datetime(arrived, status.zone).strftime("%Y-%m-%d-%H%M%S")
        path = self._plan.folder / f"{self._name}-visit-{stamp}.txt"
        heading = f"Visit to {status.station or self._name}, {time_in_words(arrived, status.zone)}"
        with text_output(path, UNSIGNED) as file:
            file.write("\n".join(filter(None, [heading, self._plan.remark, *self._lines])) + "\n")
        self._say(f"\nThe visit note is {path}")
