"""One sample, in the logger's units."""

# Those of log format 1 and archive version 1, in their stored order.
CORE_VALUES = (
    "stage",
    "discharge",
    "below",
    "above",
    "shift",
    "battery",
    "aux",
    "fall",
    "rating",
    "offset",
)
CHANNELS = ("velocity", "temperature", "air_pressure", "rain")
VALUES = CORE_VALUES + CHANNELS + ("margin",)


class Record:
    """The readings of one cycle and what was made of them. A missing value is None."""

    def __init__(
        self,
        time: int = 0,
        stage: int | None = None,
        aux: int | None = None,
        fall: int | None = None,
        velocity: int | None = None,
    ) -> None:
        self.number = 0  # counts the records of one log
        self.time = time
        self.flags = 0
        self.stage = stage
        self.aux = aux  # a second gauge that reads a level
        self.fall = fall  # a second gauge that reads the fall itself
        self.offset: int | None = None  # what was added to the sensor's reading to give the stage
        self.battery: int | None = None  # in steps of 10 mV
        self.rating: int | None = None  # the bundle's id
        self.shift: int | None = None
        self.discharge: int | None = None  # a discharge code, negative upstream
        self.below: int | None = None
        self.above: int | None = None
        self.margin: int | None = None  # a discharge code: the interval, if it is not in parts
        self.velocity = velocity  # the index velocity, in steps a second
        self.temperature: int | None = None  # of the water, in steps of 0.01 °C
        self.air_pressure: int | None = None  # in pascals
        self.rain: int | None = None  # a rain gauge's count, in thousandths
