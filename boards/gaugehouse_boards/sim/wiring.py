"""Wires up whichever simulated sensors a station's settings call for."""

from gaugehouse_shared.settings import RAW_PER_UNIT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from gaugehouse_firmware.hardware import Fields

    from .devices.ads1115 import Ads1115Bus
    from .devices.line import Device
    from .river import River


class Probe:
    """A sensor's view of the river: the reading that the station file turns into the true level."""

    def __init__(self, river: "River", sensor: "Fields") -> None:
        self._river = river
        self._sensor = sensor

    def reading(self) -> float | None:
        sensor = self._sensor
        level = self._river.levels.get(sensor["role"])
        if level is None:
            return None
        if terms := sensor.get("pressure"):
            base, levels = sensor["offset"] - terms["zero"], self._river.levels
            swell = terms["swells"][5] if terms["swells"] else 0  # the river is at 10 °C
            air = terms["per_pascal"] * (levels["air_pressure"] or 101_325)
            level = round(base + (level - base) / (1 + swell / 2**24) + air / 2**24)
        return float(
            (level - sensor["offset"]) * sensor["divide"] / sensor["multiply"] / RAW_PER_UNIT
        )

    def join(self, devices: "list[Device]") -> None:
        """Put the sensor on a line, or give its value to one that has the same address."""
        sensor = self._sensor
        if sensor["driver"] == "maxbotix":
            from .devices.maxbotix import MaxbotixDevice

            devices.append(MaxbotixDevice(self.reading, sensor["no_target_mm"]))
        elif sensor["driver"] == "sdi12":
            self._join_sdi12(devices)
        else:
            self._join_modbus(devices)

    # Only the devices in use are loaded: they share the heap with the firmware.
    def _join_sdi12(self, devices: "list[Any]") -> None:
        from .devices.sdi12 import Sdi12Device, value_text

        sensor = self._sensor
        same = [device for device in devices if device.address == sensor["address"].encode()]
        others = same[0].values if same else list

        def values() -> list[bytes]:
            status = sensor.get("status", 0)
            sent: list[bytes] = others()
            sent += [value_text(self.reading())] * (max(sensor["value"], status) - len(sent))
            sent[sensor["value"] - 1] = value_text(self.reading())
            if status:
                sent[status - 1] = value_text(sensor["good"][0])
            return sent

        if same:
            same[0].values = values
        else:
            devices.append(Sdi12Device(sensor["address"], values))

    def _join_modbus(self, devices: "list[Any]") -> None:
        from .devices.modbus import ModbusDevice, register_bytes

        sensor = self._sensor

        def value() -> bytes:
            return register_bytes(self.reading(), sensor["type"], sensor["order"])

        same = [device for device in devices if device.address == sensor["address"]]
        if same:
            same[0].others[sensor["register"]] = value
        else:
            same.append(ModbusDevice(sensor["address"], sensor["register"], value))
            devices += same
        if "status" in sensor:
            same[0].others[sensor["status"]] = lambda: register_bytes(
                sensor["good"][0], "uint16", ""
            )

    def connect(self, bus: "Ads1115Bus") -> None:
        bus.inputs[self._sensor["address"], self._sensor["channel"]] = self._shunt_volts

    def _shunt_volts(self) -> float:
        share = self.reading()
        milliamps = 0 if share is None else 4 + 16 * share
        return float(milliamps * self._sensor["shunt_milliohms"] / 1e6)
