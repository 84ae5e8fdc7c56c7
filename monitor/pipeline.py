"""The monitor itself: messages in, one report an epoch out."""

from collections.abc import Iterable, Iterator

from monitor.gnss.errors import MonitorError
from monitor.gnss.fixes import ReceiverFix
from monitor.gnss.messages import Epoch, Message
from monitor.gnss.status import Status
from monitor.integrity.interference import News, add_news
from monitor.locator.locator import Locator
from monitor.position.ranges import Arrival, RangeMaker
from monitor.position.store import NavigationStore
from monitor.report import Report
from monitor.reporter.reporter import Reporter, Stamp
from monitor.settings import Settings

# A block's largest arrays have a cell for each epoch and pair of satellites.
_MOST_CELLS, _MOST_EPOCHS = 200_000, 128


class Monitor:
    """Holds no clock and does no I/O: the same messages always give the same reports."""

    def __init__(self, settings: Settings | None = None) -> None:
        settings = settings or Settings()
        self.store = NavigationStore()
        self._range_maker = RangeMaker(self.store, settings.position)
        self._locator, self._reporter = Locator(settings), Reporter(settings)
        self._news: News = {}
        self._block: list[Arrival] = []
        self._stamps: list[Stamp] = []

    def process(self, messages: Iterable[Message]) -> Iterator[Report]:
        """Reads ahead, because numpy is far cheaper on a block of epochs than on each.

        How the messages are split between calls does not change a bit of the reports.
        """
        try:
            for message in messages:
                if isinstance(message, Epoch):
                    yield from self._queue(message)
                elif isinstance(message, Status):
                    add_news(self._news, message)
                elif isinstance(message, ReceiverFix):
                    yield from self._flush()
                    yield self._reporter.unchecked(message, self.store.leap_s(message.time_s))
                else:
                    self.store.add(message)
        except (MonitorError, OSError):
            yield from self._flush()  # What came before the bad input is not lost.
            raise
        yield from self._flush()

    def feed(self, message: Message) -> Report | None:
        reports = list(self.process([message]))
        return reports[0] if reports else None

    def _queue(self, epoch: Epoch) -> list[Report]:
        arrival, block = self._range_maker.receive(epoch), self._block
        is_full = len(block) >= min(_MOST_CELLS // len(arrival.satellite) ** 2, _MOST_EPOCHS)
        reports = self._flush() if block and (is_full or not arrival.may_follow(block[0])) else []
        leap_s = self.store.leap_s(epoch.time_s) if epoch.leap_s is None else epoch.leap_s
        self._block.append(arrival)
        self._stamps.append(Stamp(epoch.time_s, leap_s, self._news))
        self._news = {}
        return reports

    def _flush(self) -> list[Report]:
        block, stamps, self._block, self._stamps = self._block, self._stamps, [], []
        if not block:
            return []
        ranges = self._range_maker.make(block)
        return self._reporter.reports(stamps, ranges, self._locator.locate(ranges))
