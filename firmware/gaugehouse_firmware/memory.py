"""Keeps account of the heap. A boot, a visitor, the display and an upload only borrow theirs."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .hardware import Board


class Memory:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._users: set[str] = set()
        self._resident = list(sys.modules)  # all else is imported within a function
        self.at_rest = 0  # the bytes in use, before the first of the present users came

    def lend(self, user: str) -> None:
        """Call before its code is loaded."""
        if not self._users:
            self.at_rest = self._board.heap_used()
        self._users.add(user)

    def take_back(self, user: str) -> None:
        self._users.discard(user)
        self._board.unload_code(self._resident)
