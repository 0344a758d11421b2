"""The one error of the stored and transmitted formats."""


class FormatError(ValueError):
    """Data that is damaged, malformed, or newer than this reader."""


def require(condition: bool, problem: str) -> None:
    if not condition:
        raise FormatError(problem)


def require_version(what: str, found: int, known: int) -> None:
    if found != known:
        raise FormatError(
            f"the {what} has format version {found}, and this release reads version {known}"
        )
