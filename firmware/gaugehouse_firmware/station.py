"""The loop: sample when it is time, and serve the console in between."""

from gaugehouse_shared.compat import const
from gaugehouse_shared.errors import in_words

from .logger import Logger
from .store.settings import NO_SENSORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .display.viewing import Viewing
    from .hardware import Board, Fields
    from .uplink.plan import Uplink
    from .visitor.console import Console

_LONGEST_IDLE_MS = const(1500)  # well within the watchdog's patience
_RESTART_MS = const(20_000)  # ample for a boot
_LEAST_OFF_MS = const(5000)
_STAY_AWAKE_MS = const(120_000)


class Station:
    def __init__(self, board: "Board", defaults: "Fields" = NO_SENSORS) -> None:
        self.logger = logger = Logger(board, defaults)
        self._console: Console | None = None
        self._awake_until = -1
        self.uplink: Uplink | None = None
        self.viewing: Viewing | None = None
        self._settings: Fields | None = None
        self._follow_settings()
        if not logger.setup.is_latched:
            self._awake_until = logger.uptime.ms() + _STAY_AWAKE_MS
        logger.memory.take_back("boot")

    def _follow_settings(self) -> None:
        """Set up what the station file asks for beyond logging, and only then load it."""
        logger = self.logger
        if self._settings is logger.setup.settings or (self.uplink and self.uplink.stop()):
            return
        logger.is_upload_asked = self._settings is not None
        self._settings, self.uplink, logger.display_problem = logger.setup.settings, None, ""
        logger.board.prepare_radio(self._settings.get("uplink"))
        if self._settings.get("uplink"):
            from .uplink import plan

            self.uplink = plan.Uplink(logger)
        logger.uplink = self.uplink

    def _new_console(self) -> "Console":
        self.logger.memory.lend("console")
        from .visitor.console import Console
        from .visitor.requests import Requests

        return Console(self.logger.board.port, Requests(self.logger).answer, self._answer_word)

    def _answer_word(self, word: bytes) -> str:
        """Answer a known word. All else is noise or a damaged frame, and gets no answer."""
        if word not in (b"status", b"maintenance", b"help", b"?"):
            return ""
        from .visitor.terminal import answer_word

        return answer_word(self.logger, word)

    def _serve(self) -> bool:
        if self._console is None and (arrived := self.logger.board.port.read(1)):
            self._console = self._new_console()
            self._console.hear(arrived)
        return self._console is not None and self._console.serve()

    def step(self) -> None:
        """Do the next small piece of work, or idle."""
        logger = self.logger
        board, sampling, telemetry = logger.board, logger.sampling, logger.setup.telemetry
        board.feed_watchdog()
        idle_ms = sampling.work()
        if telemetry:
            idle_ms = min(idle_ms, telemetry.serve(sampling.last, sampling.totals, logger.findings))
        self._follow_settings()
        if self.uplink and not sampling.is_busy():
            idle_ms = min(idle_ms, self.uplink.work())
        now_ms = logger.uptime.ms()
        if logger.maintenance_at is not None and not sampling.is_sampling():
            if now_ms >= logger.maintenance_at:
                board.restart(True)
            idle_ms = min(idle_ms, 50)
        is_serving = self._serve()
        is_pressed = board.is_pressed()
        if is_serving or is_pressed:
            self._awake_until = now_ms + _STAY_AWAKE_MS
        elif self._console and now_ms > self._awake_until:
            self._console = None
            logger.memory.take_back("console")
        logger.is_view_asked |= is_pressed and "display" in logger.setup.settings
        if (self.viewing or logger.is_view_asked) and not sampling.is_busy():
            idle_ms = min(idle_ms, self._view())
        if idle_ms and not is_serving:
            # A driver that must watch its bus asks for waits too short to sleep in.
            is_needed = telemetry or self.viewing or (self.uplink and self.uplink.is_active())
            may_sleep = not is_needed and now_ms > self._awake_until
            if may_sleep and not sampling.is_sampling():
                self._save_power(idle_ms, now_ms)
            board.idle(min(idle_ms, _LONGEST_IDLE_MS), may_sleep)

    def _view(self) -> int:
        """Do a small piece of the display's work. Return the milliseconds that it can wait."""
        logger = self.logger
        is_pressed, logger.is_view_asked, wait = logger.is_view_asked, False, None
        try:
            if not self.viewing:
                logger.memory.lend("display")
                from .display.viewing import Viewing

                self.viewing = Viewing(logger)
            wait = self.viewing.work(is_pressed)
        except Exception as error:
            logger.display_problem = "display: " + (in_words(error) or repr(error))
        if wait is None:
            self.viewing = None
            logger.memory.take_back("display")
        return wait or 0

    def _save_power(self, idle_ms: int, now_ms: int) -> None:
        logger = self.logger
        if logger.setup.is_latched:
            if idle_ms >= _LEAST_OFF_MS and logger.timekeeper.outlasts_power():
                logger.latch().switch_off(logger.sampling.schedule.seconds_left(), now_ms)
        # Without a clock chip, a restart would lose the time.
        elif idle_ms > _RESTART_MS and logger.clock.has_chip and logger.board.sleeps_badly():
            logger.board.restart(False)
