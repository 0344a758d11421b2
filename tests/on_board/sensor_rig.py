"""A station with one simulated sensor, and ways to make that sensor misbehave."""

from rig import Rig, load

from gaugehouse_shared.flags import flag_names


def station(name, **changes):
    settings = load(name + ".json")
    settings["sensors"][0].update(changes)
    rig = Rig(settings)
    rig.river.levels.update(stage=123_400, aux=50_000)
    rig.line = rig.board.lines[1]
    rig.device = rig.line.devices[0] if rig.line.devices else None
    return rig


def outcome(rig):
    record = rig.sample()
    names = [name for name in flag_names(record.flags) if name not in ("no_rating", "no_stage")]
    return record.stage, " ".join(names)


def in_turn(*values):
    values = list(values)

    def next_value():
        values.append(values.pop(0))
        return values[-1]

    return next_value


def tamper(device, change):
    honest = device.reply
    device.reply = lambda line, data, start: honest(line, change(data), start)
