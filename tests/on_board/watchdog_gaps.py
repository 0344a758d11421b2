"""Runs on the emulated Pico: boots, does a visit's requests, and prints the longest unfed times."""

import json
import time
from binascii import crc32

with open("start.txt") as file:
    exec(file.read().rpartition("def boot()")[0])
vfs.mount(Firmware(), "/firmware")  # noqa: F821
sys.path.insert(0, "/firmware")  # noqa: F821


def main():
    from gaugehouse_boards.pico import Board
    from gaugehouse_firmware.station import Station
    from gaugehouse_shared.messages import frame

    longest, step, lines, replies = {}, ["boot"], [], []
    board, fed = Board(), [time.ticks_ms()]
    feed = board.feed_watchdog

    def timed_feed():
        feed()
        gap, fed[0] = time.ticks_diff(time.ticks_ms(), fed[0]), time.ticks_ms()
        longest[step[0]] = max(longest.get(step[0], 0), gap)

    def ask(verb, *words):
        step[0] = verb
        lines.append(frame.pack_frame(str(time.ticks_us()), verb, " ".join(map(str, words))))
        while not replies:
            station.step()
        timed_feed()
        _, _, outcome, text = frame.unpack_frame(replies.pop())
        assert outcome != "error", text
        return text if outcome == "ok" else ask(verb, *words)

    board.feed_watchdog = timed_feed
    board.port.read, board.port.write = lambda _: lines.pop() if lines else b"", replies.append
    station = Station(board)
    timed_feed()
    for request in ("status", "space", "read records 0", "downloaded 0", "measure log", "reading"):
        ask(*request.split())
    with open("largest.bundle", "rb") as file:
        ask("begin", file.seek(0, 2))
        crc, offset = 0, file.seek(0)
        while part := file.read(frame.PUT_BYTES):
            ask("put", offset, frame.to_text(part))
            crc, offset = crc32(part, crc), offset + len(part)
    ask("commit", "rating", f"{crc:08x}", f"{station.logger.ratings.active_id:08x}")
    step[0] = "logging"
    for _ in range(3):
        station.step()
    print(json.dumps(longest))


main()
