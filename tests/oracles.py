"""The methods worked out afresh, one value at a time, to hold the engines against."""

import bisect
import math

G = 9.80665


def between(x, points):
    """Interpolate linearly, level beyond the ends."""
    index = bisect.bisect([point[0] for point in points], x)
    if index in (0, len(points)):
        return points[min(index, len(points) - 1)][1]
    (x0, y0), (x1, y1) = points[index - 1 : index + 1]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def log_table(stage, points, offset):
    if not points[0][0] <= stage <= points[-1][0]:
        return math.nan
    above = next(index for index, (h, _) in enumerate(points) if index and h >= stage)
    logs = [(math.log(h - offset), math.log(q)) for h, q in points[above - 1 : above + 1]]
    return math.exp(between(math.log(stage - offset), logs))


def compound(stage, q1, segments):
    """Segments are (start, offset, exponent), each joined to the one below."""
    if stage <= segments[0][1]:
        return 0.0
    for (_, offset, exponent), above in zip(segments, [*segments[1:], None], strict=True):
        if above is None or stage < above[0]:
            return q1 * (stage - offset) ** exponent
        q1 *= (above[0] - offset) ** exponent / (above[0] - above[1]) ** above[2]


def crump(h, b, p, crest_tapping=None, tailwater=None, p2=None):
    """Iterate ISO 4360's equations, with damping. Return NaN past the last factor."""
    coefficient = 0.633 * (1 - 0.0003 / h) ** 1.5 * math.sqrt(G) * b

    def settle(factor):
        q = 0.0
        for _ in range(3000):
            total = h + (q / (b * (h + p))) ** 2 / (2 * G)
            level = crest_tapping or 0.0
            if tailwater is not None:
                level = tailwater + (q / (b * (tailwater + (p2 or p)))) ** 2 / (2 * G)
            step = 0.3 * (coefficient * factor(level / total) * total**1.5 - q)
            q += step
            if abs(step) < 1e-13 * q:
                break
        return q, level / total

    q, x = settle(lambda _: 1)
    if crest_tapping is not None:
        q, x = settle(lambda x: min(1, 1.04 * (0.945 - min(x, 0.96) ** 1.5) ** 0.256))
        return q if x <= 0.95 else math.nan
    if tailwater is not None and x > 0.75:
        q, x = settle(
            lambda x: 1.035 * (0.817 - x**4) ** 0.0647 if x <= 0.93 else max(8.686 - 8.403 * x, 0.3)
        )
        return q if x <= 0.985 else math.nan
    return q


def allowed_error(function, stage, share):
    """The error bound: a share, or what one step of stage or 0.01 L/s makes."""
    value = function(stage)
    steps = [abs(function(stage + step) - value) for step in (-1e-5, 1e-5)]
    return max(share * value, 1e-5, *(step for step in steps if not math.isnan(step)))
