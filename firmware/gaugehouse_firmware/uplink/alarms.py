"""Which alarms are on. Each needs a margin to go off again, so that it cannot chatter."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.quantities import millilitres

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..logger import Logger

_CLEAN_SAMPLES = const(4)  # before a finding's alarm goes off


def _value(logger: "Logger", quantity: str) -> int | None:
    record, recent_stages = logger.sampling.last, logger.ratings.engine.recent_stages
    if quantity == "rise":
        normal = logger.setup.pace.normal
        known = (
            record and record.stage is not None and recent_stages.measure(normal - 2, 2 * normal)
        )
        return recent_stages.rise * 3600 // recent_stages.seconds if known else None
    value: int | None = getattr(record, quantity)
    return millilitres(value) if quantity == "discharge" and value else value


def review(logger: "Logger", active: dict[str, int]) -> list[str]:
    """Hold the latest sample to the alarms. Return the changes, as events' words."""
    changes = []
    settings = logger.setup.settings["uplink"]
    for name, quantity, sign, limit, release in settings["alarms"]:
        value = _value(logger, quantity)
        if value is not None:
            is_on = sign * value >= sign * (release if name in active else limit)
            if is_on != (name in active):
                changes.append(f"{name} {'on' if is_on else 'off'} {value}")
                active[name] = 0
                if not is_on:
                    del active[name]
    wanted = {alarm[0]: "" for alarm in settings["alarms"]}
    for kind, cause in logger.findings() if settings["on_findings"] else ():
        from gaugehouse_shared.cures import SERIOUS, described

        if described(kind, cause)["severity"] == SERIOUS:
            wanted[kind] = cause
            if kind not in active:
                changes.append(f"{kind} on {cause}")
            active[kind] = 0
    for name in [name for name in active if name not in wanted]:
        active[name] += 1
        if active[name] >= _CLEAN_SAMPLES:
            del active[name]
            changes.append(f"{name} off")
    return changes
