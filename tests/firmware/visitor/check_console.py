import json
import random
import struct
import sys
from binascii import crc32

from rig import START, Rig, load

from gaugehouse_shared.messages import frame
from gaugehouse_shared.record import Record


def noise(size):
    return bytes([random.getrandbits(8) for _ in range(size)])


def sealed(words):
    body = struct.pack(f"<{len(words)}i", *words)
    return body + struct.pack("<I", crc32(body))


def check_the_code_of_a_push_is_let_go_when_it_is_done():
    rig, dropped = Rig(load("modbus.json")), set()
    rig.board.unload_code = lambda kept: dropped.update(set(sys.modules) - set(kept))
    rig.push(load("first.bundle"))
    assert "gaugehouse_firmware.changes.rating_change" in dropped
    assert "gaugehouse_firmware.visitor.requests" not in dropped


def check_a_person_at_a_terminal():
    rig = Rig(load("modbus.json"))
    rig.push(load("first.bundle"))
    rig.river.levels["stage"] = 120_000
    rig.sample()
    lines = rig.type(b" Status\r").decode().split("\r\n")
    assert "Sampled:   2026-06-01 00:01:00 UTC" in lines
    assert "Stage:     1.20000 m" in lines
    assert [line[:16] for line in lines if "m3/s" in line][0] in (
        "Discharge: 10.00",
        "Discharge: 9.999",
    )
    assert b"status " in rig.type(b"help\r\n")
    assert rig.type(b"\x03\x03\x04 hello\r\n") == b""


def check_noise_and_long_lines_cost_no_sample():
    random.seed(1)
    rig = Rig(dict(load("modbus.json"), interval=10))
    verbs = [
        "status",
        "read",
        "put",
        "begin",
        "commit",
        "rating",
        "rollback",
        "staff",
        "sdi12",
        "x" * 200,
    ]
    words = ["", "0", "-1", "9" * 60, "records", "rating", "stage", "AAAA", "=", "é", "1e9", "300"]
    while rig.logger.log.count < 20:
        text = " ".join(random.choice(words) for _ in range(random.randrange(5)))
        line = frame.pack_frame("t", random.choice(verbs), text)
        rig.type(random.choice([noise(300), b"$GH" * 2000, line, line, line[:-5], line + line]))
        rig.timer.sleep_us(100_000)
    assert [r.time - START for r in rig.records()] == list(range(10, 210, 10))
    assert all(record.stage == 100_000 for record in rig.records())


def check_a_repeated_request_is_not_done_twice_and_a_newer_one_is_refused():
    rig = Rig(load("modbus.json"))
    line = frame.pack_frame("t", "downloaded", "5")
    assert rig.type(line) == rig.type(b"boot noise" + line) != b""
    assert len(rig.events("download")) == 1
    body = b"$GH2 t status "
    assert b"format version 2" in rig.type(body + f"*{crc32(body):08x}\n".encode())
    assert rig.type(frame.pack_frame("t", "ok", "an echo")) == b""


def check_random_bundles_with_a_sound_checksum():
    random.seed(2)
    rig = Rig(load("modbus.json"))
    extremes = [0, 1, -1, 5, 2**29, -(2**29), 2**31 - 1, -(2**31), 2**24, 100]
    outcomes = {"ok": 0, "error": 0}
    for name in ("first", "second", "fall", "weir"):
        good = load(name + ".bundle")
        for _ in range(25 if name == "weir" else 150):
            words = list(struct.unpack(f"<{len(good) // 4 - 1}i", good[:-4]))
            for _ in range(random.choice([1, 1, 2, 5, 200])):
                place = random.randrange(2, len(words))
                words[place] = random.choice(
                    extremes + [words[place - 1], random.randrange(len(words))]
                )
            before = rig.logger.ratings.order[:1]
            outcome, _ = rig.push(sealed(words))
            outcomes[outcome] += 1
            assert outcome == "ok" or rig.logger.ratings.order[:1] == before
            for _ in range(60):
                stage = int(10 ** random.uniform(0, 6.5))
                record = Record(START + random.getrandbits(25), stage, int(stage * random.random()))
                rig.logger.ratings.engine.rate(record)
            rig.logger.sampling.store(record)
    assert min(outcomes.values()) > 50, outcomes
    assert len(list(rig.records())) == rig.logger.log.count


def check_the_logger_refuses_a_bad_bundle_and_keeps_its_own():
    rig = Rig(load("modbus.json"))
    good = load("first.bundle")
    rig.push(good)
    words = list(struct.unpack(f"<{len(good) // 4 - 1}i", good[:-4]))
    base = words[words[words[3] + 2] + 6]
    falling = words[:]
    falling[base + 1 + 6 * (words[base] - 2) + 3] *= -1
    for bundle, reason in (
        (sealed(falling), "discharge falls"),
        (sealed([words[0], 99] + words[2:]), "format version 99"),
        (good[:100] + b"x" + good[101:], "fails its checksum"),
        (good[:-40], "cut short"),
        (b"import os", "not a rating bundle"),
    ):
        outcome, text = rig.push(bundle)
        assert outcome == "error" and reason in text, text
        assert rig.logger.ratings.engine.bundle.to_bytes() == good
    assert rig.request("begin", 10**6) == ("error", "the upload is too large")


def check_trying_an_upload_changes_nothing_even_if_it_is_bad():
    rig, good, other = Rig(load("modbus.json")), load("first.bundle"), load("shifted.bundle")
    rig.push(good)
    before = rig.sample().discharge
    for bundle, expected in ((other, "ok"), (other[:100] + b"x" + other[101:], "error")):
        rig.ask("begin", len(bundle))
        for offset in range(0, len(bundle), frame.PUT_BYTES):
            rig.ask("put", offset, frame.to_text(bundle[offset : offset + frame.PUT_BYTES]))
        assert rig.request("effect", "upload", f"{crc32(other[:-4]):08x}")[0] == expected
        assert rig.sample().discharge == before and rig.logger.findings() == []


def check_bad_settings_are_refused_and_the_old_ones_kept():
    rig = Rig(load("modbus.json"))
    good = load("sdi12.json")
    for bad in (
        [],
        dict(good, version=5),
        dict(good, interval=0),
        dict(good, sensors=[]),
        dict(good, fast=3),
    ):
        assert rig.configure(bad)[0] == "error"
    assert rig.upload(b"{", "settings") == ("error", "the settings are not JSON")
    assert rig.sample().stage == 100_000
    assert rig.configure(good)[0] == "ok"
    assert Rig(load("modbus.json"), rig.flash).logger.setup.settings == good


def check_a_trim_outlasts_damage_a_reset_and_a_new_interval_but_not_a_new_offset():
    settings = load("modbus.json")
    rig = Rig(settings)
    rig.ask("staff", "stage", 102_000, 100_000, 2000)
    change = json.loads(rig.events("staff")[0].detail)
    assert (change["before"], change["after"]) == (0, 2000)
    with rig.board.files.open("/trims", "ab") as file:
        file.write(b"damage")
    rig = Rig(settings, rig.flash)
    rig.configure(dict(settings, interval=30))
    assert (rig.sample().stage, rig.logger.sampling.last.offset) == (102_000, 2000)
    settings["sensors"][0]["offset"] = 500
    rig.configure(settings)
    assert rig.sample().offset == 500
