"""Cuts the power at every write and erase of each kind of change, and boots what is left."""

from rig import START, CountingFlash, MemoryImage, PowerCut, Rig, load

from gaugehouse_shared.record import VALUES, Record

TEARS = (
    lambda data: b"",
    lambda data: data[: len(data) // 2],
    lambda data: data[:5],
    lambda data: bytes([byte | 0x24 for byte in data]),  # every cell only partly changed
)


def stage_of(number):
    return 100_000 + number * number * 7919 % 900_001


def log_one(rig):
    number = rig.logger.log.count
    record = Record(START + 60 * number, stage_of(number))
    rig.logger.ratings.engine.rate(record)
    rig.logger.sampling.store(record)


def boot(content):
    return Rig(load("modbus.json"), CountingFlash(MemoryImage(content)))


def prepared(until, leave_blocks=None):
    """Return a flash on which logging the next record makes `until` true."""
    rig = boot(None)
    rig.push(load("first.bundle"))
    if leave_blocks:
        rig.fill_flash(leave_blocks)
        while rig.logger.log.open_address < 24_000:
            log_one(rig)
    content = bytearray(rig.flash.image.content)
    while True:
        content[:] = rig.flash.image.content
        log_one(rig)
        if until(rig.logger.log):
            return content


def assert_whole_log(rig, oldest, counts):
    records = list(rig.records(max(0, rig.logger.log.open_address - 2000)))
    numbers = [record.number for record in records]
    assert numbers == list(range(numbers[0] if numbers else 0, rig.logger.log.count)), numbers
    assert rig.logger.log.count in counts
    assert all(record.stage == stage_of(record.number) for record in records)
    assert rig.logger.log.first_address() <= oldest
    assert rig.logger.sampling.totals.state["next"] == rig.logger.log.count


def cut_everywhere(content, change, also_check=lambda rig: None, records=0):
    rig = boot(content)
    count = rig.logger.log.count
    before = rig.flash.writes + rig.flash.erases
    change(rig)
    operations = rig.flash.writes + rig.flash.erases - before
    oldest = rig.logger.log.first_address()
    assert operations
    for cut in range(operations):
        for tear in TEARS:
            rig = boot(content)
            rig.flash.cut_at, rig.flash.torn = cut, tear
            try:
                change(rig)
                raise AssertionError("the power was not cut")
            except PowerCut:
                pass
            rig = boot(rig.flash.image.content)
            assert_whole_log(rig, oldest, (count, count + records))
            also_check(rig)
            assert rig.logger.findings() == []
            after = rig.logger.log.count + 30
            while rig.logger.log.count < after:
                log_one(rig)
            assert_whole_log(boot(rig.flash.image.content), oldest, (after,))
    print(operations, "operations")


def check_an_append():
    # Enough of them that littlefs compacts the journal's directory.
    for count in range(1, 19):
        cut_everywhere(prepared(lambda log, count=count: log.count == count), log_one, records=1)


def check_a_fold():
    for address in (1, 1000, 4100):
        content = prepared(lambda log, address=address: log.open_address >= address)
        cut_everywhere(content, log_one, records=1)


def check_a_rotation():
    content = prepared(lambda log: log.first_address() > 0, leave_blocks=45)
    cut_everywhere(content, log_one, records=1)


def check_a_push():
    bundles = [load("first.bundle"), load("second.bundle")]
    seen = set()

    def old_or_new(rig):
        seen.add(bundles.index(rig.logger.ratings.active.to_bytes()))

    cut_everywhere(
        prepared(lambda log: log.count == 50), lambda rig: rig.push(bundles[1]), old_or_new
    )
    assert seen == {0, 1}


def check_a_change_of_settings():
    versions = [load("modbus.json"), load("fast.json")]
    rig = boot(prepared(lambda log: log.count == 50))
    rig.configure(versions[0])
    seen = set()
    cut_everywhere(
        rig.flash.image.content,
        lambda rig: rig.configure(versions[1]),
        lambda rig: seen.add(versions.index(rig.logger.setup.settings)),
    )
    assert seen == {0, 1}


def check_the_first_boot():
    flash = CountingFlash(MemoryImage())
    Rig(load("modbus.json"), flash)
    for cut in range(4, flash.writes + flash.erases):  # the first four make the filesystem
        flash = CountingFlash(MemoryImage())
        flash.cut_at, flash.torn = cut, TEARS[1]
        try:
            Rig(load("modbus.json"), flash)
            raise AssertionError("the power was not cut")
        except PowerCut:
            pass
        assert boot(flash.image.content).sample().stage == 100_000


def check_the_first_record_after_an_upgrade_from_log_format_1():
    content = load("first-flash.img")
    old = [vars_of(record) for record in boot(content).records()]
    assert len(old) == 100 and boot(content).logger.log.read(1 << 20, 1)[1][2] == 1
    for cut in range(1000):
        for tear in TEARS:
            rig = boot(content)
            rig.flash.cut_at, rig.flash.torn = cut, tear
            try:
                log_one(rig)
                assert cut > 2 and rig.logger.log.read(1 << 20, 1)[1][2] == 2
                return
            except PowerCut:
                rig = boot(rig.flash.image.content)
            assert rig.logger.log.count in (100, 101) and not rig.events("damage")
            while rig.logger.log.count < 200:
                log_one(rig)
            records = list(boot(rig.flash.image.content).records())
            assert [vars_of(record) for record in records[:100]] == old
            assert [r.stage for r in records[100:]] == [stage_of(n) for n in range(100, 200)]
    raise AssertionError("it never finished")


def vars_of(record):
    return [getattr(record, name) for name in VALUES + ("time", "flags", "number")]
