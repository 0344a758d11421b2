import json

from rig import START, CountingFlash, MemoryImage, Rig, load

from gaugehouse_boards.sim.board import Restart
from gaugehouse_firmware import startup
from gaugehouse_firmware.station import Station
from gaugehouse_firmware.store.files import free_bytes
from gaugehouse_firmware.store.settings import save_settings
from gaugehouse_shared.record import Record


def damage(rig, path):
    with rig.board.files.open(path, "r+b") as file:
        file.seek(30)
        file.write(b"?")


def check_a_damaged_bundle_falls_back_to_the_previous_one():
    rig = Rig(load("modbus.json"))
    for name in ("fall", "first", "second"):
        rig.push(load(name + ".bundle"))
    second, first, _ = rig.logger.ratings.order
    damage(rig, f"/ratings/{second:08x}")
    rig = Rig(load("modbus.json"), rig.flash)
    assert rig.sample().rating == first
    assert f"fell back to {first:08x}" in rig.events("rating")[0].detail
    ((kind, cause),) = rig.logger.findings()
    assert kind == "rating" and f"{second:08x}" in cause and f"{first:08x}" in cause
    assert rig.push(load("second.bundle"))[0] == "ok"
    assert rig.sample().rating == second


def check_with_both_bundles_damaged_it_logs_stage():
    rig = Rig(load("modbus.json"))
    for name in ("fall", "first", "second"):
        rig.push(load(name + ".bundle"))
    for bundle_id in rig.logger.ratings.order[:2]:
        damage(rig, f"/ratings/{bundle_id:08x}")
    record = Rig(load("modbus.json"), rig.flash).sample()
    assert (record.stage, record.discharge, record.rating) == (100_000, None, None)


def check_damaged_settings_have_a_second_copy():
    rig = Rig(load("modbus.json"))
    rig.configure(load("sdi12.json"))
    damage(rig, "/settings")
    assert Rig(load("modbus.json"), rig.flash).logger.setup.settings == load("sdi12.json")


def check_a_damaged_journal_costs_one_chunk_and_is_reported():
    rig = Rig(load("modbus.json"))
    while not rig.logger.log.open_address:
        rig.sample()
    folded = rig.logger.log.count - 1
    rig.sample(5)
    damage(rig, "/journal/records")
    rig = Rig(load("modbus.json"), rig.flash, time=START + 86400)
    rig.sample()
    times = [record.time - START for record in rig.records()]
    assert times == list(range(60, 60 * folded + 1, 60)) + [86460]
    assert "newest records" in rig.events("damage")[0].detail


def check_a_full_log_drops_the_oldest_and_leaves_room_for_the_largest_pushes():
    rig = Rig(load("modbus.json"))
    rig.fill_flash(66)
    while not rig.logger.log.first_address():
        rig.logger.sampling.store(
            Record(START + rig.logger.log.count, rig.logger.log.count**3 % 10**8)
        )
    assert "never downloaded" in rig.events("full")[0].detail
    assert rig.logger.log.room_left() < 32 * 1024
    for name in ("weir", "other-weir", "first", "weir"):
        assert rig.push(load(name + ".bundle"))[0] == "ok"


def check_a_crash_loop_is_recorded_and_crowds_nothing_out():
    rig = Rig(load("modbus.json"))
    with open("prepared/modbus.json", "rb") as file:
        save_settings(rig.board.files, file.read())
    rig.push(load("first.bundle"))
    rig.sample(3)
    idle = rig.board.idle
    rig.board.idle = lambda *_: 1 // 0
    for _ in range(600):
        try:
            startup.run(rig.board)
        except Restart as restart:
            assert restart.args == (False,)
    rig.port.waiting = b"\rmaintenance\r" * 40
    rig.board.feed_watchdog = lambda: setattr(rig.board, "feed_watchdog", lambda: None) or 1 // 0
    try:
        startup.run(rig.board)
    except Restart as restart:
        assert restart.args == (True,)
    rig.board.idle = idle
    rig = Rig(load("modbus.json"), rig.flash)
    crashes = [event.detail for event in rig.events("crash")]
    assert "ZeroDivisionError" in crashes[0] and "check_store.py, line" in crashes[0]
    assert any(crash.endswith("(512 times so far)") for crash in crashes)
    assert len(rig.events()) < 40 and len(rig.events("push")) == 1
    assert [record.time - START for record in rig.records()][:3] == [60, 120, 180]


def check_events_rotate_within_their_own_space_and_keep_their_numbers():
    rig = Rig(load("modbus.json"))
    free = free_bytes(rig.board.files)
    for number in range(400):
        rig.logger.event_writer.report("note", f"{number} " + "x" * 300)
    numbers = [event.number for event in Rig(load("modbus.json"), rig.flash).events()]
    assert numbers == list(range(numbers[0], 402)) and len(numbers) > 80
    assert free - free_bytes(rig.board.files) <= 7 * 4096


def check_a_sensor_fault_is_one_event_and_its_end_another():
    rig = Rig(load("modbus.json"))
    for stage in (1, None, None, None, 1, 1):
        rig.river.levels["stage"] = stage
        rig.sample()
    assert [event.detail for event in rig.events("sensor")] == [
        "stage: the Modbus sensor sent NaN or infinity",
        "stage: working again",
    ]


def check_a_boot_after_a_fold_of_a_steady_log_feeds_the_watchdog_all_along():
    rig = Rig(load("modbus.json"))
    for number in range(5000):
        rig.logger.sampling.store(Record(START + 60 * number, 100_000))
    folded = rig.logger.log.count - rig.logger.log._chunk.count
    rig.board.files.remove("/journal/records")
    made, stretches, plain = [0], [], Record.__init__

    def counted(*arguments):
        made[0] += 1
        plain(*arguments)

    Record.__init__ = counted
    rig.board.feed_watchdog = lambda: stretches.append(made[0])
    assert Station(rig.board).logger.log.count == folded
    assert max([later - earlier for earlier, later in zip([0] + stretches, stretches)]) == 1
    assert 1024 <= made[0] < 1700


def check_no_one_block_of_a_folder_leaves_a_flash_that_cannot_be_mounted():
    content = noisy_log(60)
    used = [at for at in range(0, len(content), 4096) if content[at : at + 8] != b"\xff" * 8]
    assert len(used) >= 10  # two for each of five folders
    for at in used:
        rig = Rig(
            load("modbus.json"),
            CountingFlash(MemoryImage(content[:at] + bytes(4096) + content[at + 4096 :])),
        )
        assert rig.push(load("second.bundle"))[0] == "ok"
        assert rig.sample(40).discharge


def noisy_log(count):
    rig = Rig(load("modbus.json"))
    rig.push(load("first.bundle"))
    store(rig, count)
    return bytes(rig.flash.image.content)


def store(rig, count):
    for _ in range(count):
        rig.logger.sampling.store(
            Record(START + rig.logger.log.count, rig.logger.log.count**3 % 10**8)
        )


def survivors(content):
    """Boot a damaged flash, and do all that a visit does. Return the records that are left."""
    rig = Rig(load("modbus.json"), CountingFlash(MemoryImage(content)))
    held = {record.number for record in rig.records()}
    count = rig.logger.log.count
    assert 0 < json.loads(rig.ask("space"))["log_bytes"] < 352 * 4096
    assert rig.push(load("weir.bundle"))[0] == "ok"
    store(rig, 900)  # into another block
    newest = [record.number for record in rig.records(rig.logger.log.open_address - 9000)]
    assert newest[-900:] == list(range(count, count + 900))
    return len(held), len(rig.events("damage"))


def later_blocks(content):
    """Return where the log's blocks are that start with links, which are small numbers."""
    rig = Rig(load("modbus.json"), CountingFlash(MemoryImage(content)))
    rig.flash.blocks_read = set()
    list(rig.records())
    starts = sorted(4096 * block for block in rig.flash.blocks_read)
    return [
        at
        for at in starts
        if content[at + 2 : at + 4] == b"\0\0" and b"\xd3R" in content[at : at + 300]
    ]


def check_a_flipped_link_between_blocks_does_not_stop_the_logging():
    reported = 0
    for count in (2400, 3400, 4000):  # which links are followed depends on the file's length
        content = noisy_log(count)
        for at in later_blocks(content):
            flipped = bytearray(content)
            flipped[at + 2] ^= 1
            reported += survivors(flipped)[1]
    assert reported


def check_a_zeroed_block_stops_nothing_and_the_rest_of_its_file_is_saved():
    content = noisy_log(9000)
    results = [
        survivors(content[:at] + bytes(4096) + content[at + 4096 :]) for at in later_blocks(content)
    ]
    mended = [held for held, reported in results if reported]
    assert len(mended) >= 2 and max(mended) > min(results)[0] + 500, results
