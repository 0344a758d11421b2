from types import SimpleNamespace

import pytest

from gaugehouse.station.link.serial_link import Link, Refusal, opened
from gaugehouse_shared.messages import frame


class Lines:
    """Notes each state of DTR and RTS that an open port passes through."""

    def __init__(self):
        vars(self).update(dtr=True, rts=True, is_open=False, states=[])

    def __setattr__(self, name, value):
        vars(self)[name] = value
        if self.is_open and (self.dtr, self.rts) not in self.states[-1:]:
            self.states.append((self.dtr, self.rts))

    def open(self):
        self.is_open = True

    def reset_input_buffer(self):
        self.in_use = (self.dtr, self.rts)

    def close(self):
        self.is_open = False


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_an_esp32_is_neither_reset_nor_held_in_its_loader(monkeypatch, platform):
    port = Lines()
    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: port)
    monkeypatch.setattr(
        "gaugehouse.station.link.serial_link.sys", SimpleNamespace(platform=platform)
    )
    with opened("COM3"):
        assert port.in_use == (True, True)
    assert (False, True) not in port.states
    assert port.states[-1] == (False, False)


def test_the_first_firmwares_error_numbers_become_words():
    replies = []
    wire = SimpleNamespace(
        in_waiting=1,
        write=lambda line: replies.append(
            frame.pack_frame(frame.unpack_frame(line)[1], "error", "84")
        ),
        read=lambda _: replies.pop(),
    )
    with pytest.raises(Refusal, match="refused: the flash is damaged"):
        Link(wire, "a wire").ask("space")
