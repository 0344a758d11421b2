"""The flags that only the host sets, and what each flag means. docs/flags.md has the rest."""

from gaugehouse_shared import flags

STAGE_ESTIMATED = 1 << 31
ICE = 1 << 32
PROVISIONAL = 1 << 33
DOUBTED = 1 << 34
DELETED = 1 << 35
CORRECTED = 1 << 36
FILLED = 1 << 37
DISCHARGE_ESTIMATED = 1 << 38
BRIDGED = 1 << 39
PARTIAL = 1 << 40
TIDE_FILTERED = 1 << 41
BARO_GAP = 1 << 42

NAMES = (
    *flags.NAMES, "stage_estimated", "ice", "provisional", "doubted", "deleted", "corrected",
    "filled", "discharge_estimated", "bridged", "partial", "tide_filtered", "baro_gap",
)  # fmt: skip
# With these, `estimated` is not the rating's.
ESTIMATES = STAGE_ESTIMATED | FILLED | DISCHARGE_ESTIMATED
# These leave a value as good as any other.
ORDINARY = flags.SHIFTED | flags.NO_FLOW | flags.DRIFT_CORRECTED | flags.TIME_RESTORED
ORDINARY |= flags.DROWNED | flags.CHANNEL_FAULT | PROVISIONAL | CORRECTED | TIDE_FILTERED
TIME_IN_DOUBT = flags.TIME_SUSPECT | flags.TIME_UNSET
# What a station may say of a reading, and a hydrographer may overrule.
STATIONS_DOUBTS = flags.SPIKE | flags.STUCK | flags.SENSOR_RANGE | flags.STAGE_SUSPECT
IN_DOUBT = STATIONS_DOUBTS | flags.RATING_SUSPECT | flags.BEYOND_LIMITS | flags.AUX_MISSING
IN_DOUBT |= flags.LOW_FALL | TIME_IN_DOUBT | DOUBTED

MEANINGS = {
    "no_stage": "there is no reading of stage",
    "no_rating": "no rating is in force",
    "shifted": "a shift was added to the stage",
    "extrapolated": "outside the gauged range, or on a table's extension",
    "far_extrapolated": "over 1.5 times the highest gauged discharge",
    "outside_table": "beyond the end of a table, so there is no discharge",
    "no_flow": "at or below the stage of zero flow",
    "out_of_range": "a reading or the discharge is past the logger's range",
    "drowned": "the weir or flume is drowned",
    "beyond_limits": "outside the structure's limits",
    "low_fall": "the fall is under 0.1 m",
    "no_fall": "the fall is zero or negative, so there is no discharge",
    "aux_missing": "there is no reading of the second gauge, or of the velocity",
    "no_hysteresis": "the hysteresis correction could not be made",
    "estimated": "on a part of the rating that was not gauged, or from an estimated stage or flow",
    "time_unset": "the clock was not set, so the time is a guess",
    "time_restored": "the time was worked out when the clock was next set",
    "no_reply": "a sensor did not answer",
    "bad_reply": "a sensor's answer was garbled",
    "sensor_fault": "a sensor reported a fault, or had no value",
    "sensor_range": "a reading is outside its sensor's range",
    "at_least": "the water is above what the sensor can read, and is at least this high",
    "spike": "the stage jumped by more than the set limit, or stands alone",
    "stuck": "the reading has not changed for the set time, or for unlikely long",
    "low_battery": "the battery is under the set voltage",
    "drift_corrected": "the stage was corrected to the staff gauge",
    "rating_suspect": "the rating is in doubt, is not the one last put in force, or is another's",
    "stage_suspect": "a gauge's offset or scale is in doubt",
    "channel_fault": "the temperature, air pressure or rain is missing or in doubt",
    "time_suspect": "the clock was later found to be wrong, or the time is repeated",
    "stage_estimated": "the stages' source marks it as an estimate",
    "ice": "the stages' source marks it as affected by ice",
    "provisional": "the stages' source has not yet approved it",
    "doubted": "the stages' source marks it as poor, partial, or affected by backwater or a fault",
    "deleted": "a correction deleted the reading",
    "corrected": "a correction added an offset to the stage",
    "filled": "a correction filled the gap with a straight line of stage",
    "discharge_estimated": "a correction gave an estimate in place of the rating's discharge",
    "bridged": "a gap in the day was crossed by a straight line of discharge",
    "partial": "the figures are of only a part of the day",
    "tide_filtered": "the tide was filtered out",
    "baro_gap": "the barometer has a gap, so the air's pressure is a guess or unknown",
}


def flag_names(found: int) -> list[str]:
    return [name for bit, name in enumerate(NAMES) if found >> bit & 1]
