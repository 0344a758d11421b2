"""What a hydrographer knows of a station's controls, as priors."""

import math
import re
from dataclasses import dataclass

from ....base.errors import GaugehouseError
from ....base.units import GRAVITY, Units

Normal = tuple[float, float]  # a mean, and a standard deviation

_ROOT_2G = math.sqrt(2 * GRAVITY)
_SIGNED = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ESTIMATE = re.compile(rf"({_SIGNED})(?:±({_SIGNED})(%?))?")
# Each kind's keys, of which the first is needed, and its exponent.
_KINDS: dict[str, tuple[str, Normal]] = {
    "weir": ("width", (1.5, 0.05)),
    "riffle": ("width", (1.7, 0.25)),
    "v-notch": ("angle", (2.5, 0.05)),
    "channel": ("width slope n", (5 / 3, 0.1)),
    "flood-plain": ("width slope n", (5 / 3, 0.1)),
}
# Of ln of each, where it is not given: rivers' slopes span several powers of ten.
_USUAL_SLOPE, _USUAL_N, _FLOOD_PLAIN_N = (-6.9, 1.5), (-3.35, 0.25), (-2.8, 0.35)
_MOST = {"width": 1e5, "angle": 179.0, "slope": 0.5, "n": 1.0}


@dataclass(frozen=True)
class Control:
    """Q = coefficient (h - offset)^exponent, in SI."""

    kind: str
    log_coefficient: Normal
    exponent: Normal
    start: Normal | None = None

    @property
    def adds(self) -> bool:
        """Its flow joins that of the control below, and does not replace it."""
        return self.kind == "flood-plain"


def _tidy(text: str) -> str:
    return re.sub(r"\s*([±=])\s*", r"\1", re.sub(r"\+/?-", "±", text.lower().strip()))


def estimate(text: str, what: str, scale: float = 1.0) -> Normal:
    """Read a value with its uncertainty at 95 %, such as 0.2+-0.05 or 4+-10%."""
    match = _ESTIMATE.fullmatch(_tidy(text).replace(" ", ""))
    if match and match[2]:
        value = float(match[1])
        error = float(match[2]) * (abs(value) / 100 if match[3] else 1)
        if 1e-9 < error < 1e6 and abs(value) < 1e6:
            return value * scale, error * scale / 2
    raise GaugehouseError(
        f"{what} needs a value and its uncertainty at 95 %, above zero, such as 0.2+-0.05 or "
        f"4+-10%. It is {text!r}."
    )


def _logarithm(key: str, text: str, units: Units) -> Normal:
    value, error = estimate(text, f"a control's {key}", units.metres if key == "width" else 1)
    if not 0 < value <= _MOST[key]:
        raise GaugehouseError(f"a control's {key} must be above 0 and at most {_MOST[key]:g}")
    if key == "angle":  # what counts is the tangent of half of it
        angle = math.radians(value)
        return math.log(math.tan(angle / 2)), math.radians(error) / math.sin(angle)
    return math.log(value), math.log1p(2 * error / value) / 2


def _product(*factors: tuple[Normal, float]) -> Normal:
    """Multiply powers of quantities that are given by their logarithms."""
    mean = sum(value * power for (value, _), power in factors)
    return mean, math.hypot(*(error * power for (_, error), power in factors))


def _words(text: str, is_first: bool) -> tuple[str, dict[str, str]]:
    kind, *pairs = re.split(r"[\s;:]+|,(?=\s*[a-z])\s*", _tidy(text))
    kind = kind.replace("floodplain", "flood-plain")
    if kind not in _KINDS:
        raise GaugehouseError(f"--control starts with one of {', '.join(_KINDS)}, not {kind!r}")
    keys = _KINDS[kind][0].split() + ([] if is_first else ["from"])
    given = dict(pair.partition("=")[::2] for pair in pairs)
    needed = {keys[0]} if is_first else {keys[0], "from"}
    if len(given) < len(pairs) or not needed <= set(given) <= set(keys):
        raise GaugehouseError(
            f"--control {text!r}: this {kind} takes {', '.join(f'{key}=' for key in keys)} once "
            f"each, and needs {' and '.join(sorted(needed))}. List the controls from the "
            "lowest up: the first starts at --zero-flow."
        )
    return kind, given


def parse_controls(texts: tuple[str, ...], units: Units) -> tuple[Control, ...]:
    controls: list[Control] = []
    slope = _USUAL_SLOPE
    for text in texts:
        kind, given = _words(text, not controls)
        start = estimate(given.pop("from"), "from=", units.metres) if controls else None
        logs = {key: _logarithm(key, value, units) for key, value in given.items()}
        slope = logs.get("slope", slope)
        if kind == "v-notch":
            coefficient = _product(((math.log(0.31 * _ROOT_2G), 0.08), 1), (logs["angle"], 1))
        elif kind in ("weir", "riffle"):
            coefficient = _product(((math.log(0.4 * _ROOT_2G), 0.125), 1), (logs["width"], 1))
        else:  # Manning's equation, for a wide channel
            roughness = logs.get("n", _USUAL_N if kind == "channel" else _FLOOD_PLAIN_N)
            coefficient = _product((logs["width"], 1), (slope, 0.5), (roughness, -1))
        controls.append(Control(kind, coefficient, _KINDS[kind][1], start))
    starts = [control.start[0] for control in controls if control.start]
    if controls and (
        starts != sorted(set(starts))
        or controls[0].adds
        or any(control.adds for control in controls[:-1])
        or len(controls) > 4
    ):
        raise GaugehouseError(
            "give up to four controls, from the lowest up. A flood plain comes last, above another."
        )
    return tuple(controls)
