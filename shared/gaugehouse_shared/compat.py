"""What MicroPython's compiler knows by name and CPython does not."""


def const(value: int) -> int:
    """Mark a constant. MicroPython folds the call away, whichever module the name came from."""
    return value
