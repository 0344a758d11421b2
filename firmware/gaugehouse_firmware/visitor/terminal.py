"""Answers for a person at a serial terminal, with no host tool."""

from gaugehouse_shared.cures import described
from gaugehouse_shared.flags import flag_names
from gaugehouse_shared.quantities import millilitres

from .. import VERSION
from ..civil import decimal, time_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..logger import Logger

_HELP = """
Gaugehouse logger. Type a word and press Enter (what you type is not shown):
  status       the latest sample, the clock and any faults
  help         this text
  maintenance  restart, and allow a minute for Ctrl-C to reach the MicroPython prompt
Ratings, settings and downloads need the gaugehouse command on a computer.
"""


def _decimal(value: int | None, places: int, unit: str) -> str:
    return "none" if value is None else decimal(value, places) + " " + unit


def _status(logger: "Logger") -> str:
    bundle, last = logger.ratings.active, logger.sampling.last
    lines = [
        "Station:   {} (firmware {})".format(
            logger.setup.settings["station"] or "unnamed", VERSION
        ),
        "Clock:     "
        + time_text(logger.clock.now())
        + ("" if logger.clock.is_set else ", NOT SET"),
        "Rating:    " + (f"{bundle.id:08x}" if bundle else "none"),
        f"Records:   {logger.log.count}, one every {logger.setup.pace.interval} s",
    ]
    if last:
        flow = None if last.discharge is None else millilitres(last.discharge)
        lines += [
            "Sampled:   " + time_text(last.time),
            "Stage:     " + _decimal(last.stage, 5, "m"),
            "Discharge: " + _decimal(flow, 6, "m3/s"),
            "Battery:   " + _decimal(last.battery, 2, "V"),
            "Flags:     " + (" ".join(flag_names(last.flags)) or "none"),
        ]
    for finding in logger.findings():
        lines.append("Fault:     {severity}: {cause}. {cure}".format(**described(*finding)))
    return "\n".join([""] + lines + [""])


def answer_word(logger: "Logger", word: bytes) -> str:
    if word == b"status":
        return _status(logger)
    if word == b"maintenance":
        logger.ask_for_maintenance()
        return "\nRestarting.\n"
    return _HELP
