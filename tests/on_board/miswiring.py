"""Cuts or swaps one of the wires in docs/building.md."""


def _nothing(*_):
    pass


def _no_answer(*_):
    raise OSError(19)


def miswire(rig, wire):
    board, (name, _, port) = rig.board, wire.partition(" ")
    if port:
        far = board.uart(int(port))
        read = far.read
        if name in ("TX", "TX/RX"):
            far.write = _nothing
        if name in ("RX", "TX/RX"):
            far.read = lambda: read()[:0]
        if name == "DIRECTION":
            far.drive = _nothing
        if name == "A/B":  # each end sees the other's bits upside down
            write = far.write
            far.write = lambda data: write(bytes([byte ^ 255 for byte in data]))
    elif name == "POWER":
        board.power_sensors(False)
        board.power_sensors, board.analog_microvolts = _nothing, lambda: 0
    elif name == "ANALOG":
        board.analog_microvolts = lambda: 0
    if name in ("SCL", "SDA", "SCL/SDA", "DS3231"):
        rig.river.read = rig.river.write = rig.river.wake_in = _no_answer
    if name in ("SCL", "SDA", "SCL/SDA", "ADS1115"):
        board.converters.inputs = {}
    if name in ("SCL", "SDA", "SCL/SDA", "SSD1306"):
        board.i2c = board.converters
