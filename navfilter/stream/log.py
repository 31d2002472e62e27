"""What an estimator has to tell since its last output."""

from collections import Counter

from navfilter.stream.outputs import Notice


class Log:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._notices: list[Notice] = []
        self._said: set[str] = set()

    def count(self, reason: str, number: int = 1) -> None:
        if number:
            self._counts[reason] += number

    def inform(self, time_ns: int | None, kind: str, text: str) -> None:
        self._notices.append(Notice(time_ns, "info", kind, text))

    def warn(self, time_ns: int | None, kind: str, text: str) -> None:
        self._notices.append(Notice(time_ns, "warning", kind, text))

    def warn_once(self, time_ns: int | None, kind: str, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.warn(time_ns, kind, text)

    def take_counts(self) -> dict[str, int]:
        counts = dict(self._counts)
        self._counts.clear()
        return counts

    def take_notices(self) -> list[Notice]:
        notices, self._notices = self._notices, []
        return notices
