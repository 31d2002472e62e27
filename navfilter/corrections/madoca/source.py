"""The source `madoca`.

Positions are of the ionosphere-free phase centre, and clocks refer to L1 and L2 P(Y), or to E1 and E5a.
"""

from collections import deque
from collections.abc import Hashable
from dataclasses import replace

from navfilter.corrections.bits import TruncatedError
from navfilter.corrections.broadcast import BroadcastSource
from navfilter.corrections.madoca import compact, legacy
from navfilter.corrections.madoca import frame as l6
from navfilter.corrections.madoca.compact_fields import Subtype
from navfilter.corrections.madoca.relay import Relay, is_timely
from navfilter.corrections.product import Overbound
from navfilter.corrections.rtcm.frame import MessageError
from navfilter.corrections.rtcm.ssr_messages import decode_ssr
from navfilter.corrections.ssr.store import SsrProduct, SsrService, SsrStore
from navfilter.earth.time import SECOND_NS
from navfilter.stream.inputs import CorrectionFrame, Input
from navfilter.stream.log import Log

__all__ = ["MADOCA", "MadocaSource"]

MADOCA = SsrService(
    name="madoca",
    reference_point="phase-centre",
    reference_signals={"G": ("1W", "2W"), "E": ("1C", "5Q")},
    overbound=Overbound(0.067, 0.046),  # Wang et al. 2021, average case
    correlation_s=470.0,  # a walk of 2.6 mm/√s (Allahvirdi-Zadeh et al. 2021, Table 2)
    new_solution_jumps=False,  # IOD SSR numbers the masks
)
_EXPERIMENTAL = replace(MADOCA, centred_polynomials=True, new_solution_jumps=True)

_SILENCE_NS = 12 * SECOND_NS
"""Two clock messages are overdue."""
_PATIENCE_NS = 120 * SECOND_NS
_REMEMBERED_MESSAGES = 64
_ADVICE = {
    "madoca-no-matching-ephemeris": "no ephemeris has their issue of data; give GPS LNAV and Galileo I/NAV",
    "madoca-expired": "they are too old; check the latency and the times of the frames",
    "madoca-no-correction": "none can be used for the satellites in view; the madoca- counts say why",
}


class _Solution:
    """The corrections of one processing system. Each has its own clock datum, so they never mix."""

    def __init__(self, name: str, store: SsrStore) -> None:
        self.name = name
        self.store = store
        self.relays: dict[int, Relay] = {}
        self.heard_ns: dict[int, int] = {}
        """When each relay satellite last gave a message."""
        self.has_orbits = False
        self._recent: deque[Hashable] = deque(maxlen=_REMEMBERED_MESSAGES)

    def is_new(self, message: Hashable) -> bool:
        if message in self._recent:
            return False
        self._recent.append(message)
        return True

    def is_alive(self, time_ns: int) -> bool:
        return any(abs(time_ns - heard_ns) <= _SILENCE_NS for heard_ns in self.heard_ns.values())

    def forget(self) -> None:
        self.store.restart()
        self.heard_ns.clear()
        self.has_orbits = False


class MadocaSource:
    def __init__(self, broadcast: BroadcastSource, log: Log) -> None:
        self._log = log
        self._compact = [_Solution(f"facility {k}", SsrStore(MADOCA, broadcast, log)) for k in range(2)]
        self._experimental = _Solution("the experimental service", SsrStore(_EXPERIMENTAL, broadcast, log))
        self._current: _Solution | None = None
        self._first_ns: int | None = None
        self._last_ns = 0
        self._has_served = False
        self._reasons: set[str] = set()

    def handle(self, message: Input) -> None:
        if not isinstance(message, CorrectionFrame) or message.signal != "qzss-l6":
            return
        self._last_ns = time_ns = message.reception_ns
        if self._first_ns is None:
            self._first_ns = time_ns
        if message.emulated:
            self._log.warn_once(time_ns, "emulated", "the madoca corrections are emulated, not recorded")
        if reason := l6.damage(message.data):
            self._log.count(f"madoca-{reason}")
            return
        frame = l6.unpack(message.data)
        if not frame.is_madoca:
            self._log.count("madoca-other-service")
            return
        if not l6.has_parity(message.data):
            self._log.warn_once(time_ns, "no-parity", "L6 frames come without parity, so damage goes unseen")
        if frame.vendor == l6.RTCM_VENDOR:
            self._take_rtcm(frame, time_ns)
        else:
            self._take_compact(frame, time_ns)

    def select(self, satellite: str, time_ns: int) -> SsrProduct | str:
        solution = self._current
        found = solution.store.select(satellite, time_ns) if solution else "madoca-no-correction"
        if isinstance(found, str):
            self._explain(found, time_ns)
            return found
        assert solution
        self._has_served = True
        return replace(found, issue=(solution.name, found.issue))

    def _take_compact(self, frame: l6.Frame, time_ns: int) -> None:
        solution = self._compact[frame.facility % 2]  # 2 and 3 send the data of 0 and 1 from another site
        if frame.alert:
            self._heed_alert(frame.prn, time_ns)
            return
        if frame.prn not in solution.relays:
            solution.relays[frame.prn] = Relay(self._log)
        for message in solution.relays[frame.prn].take(frame, time_ns):
            solution.heard_ns[frame.prn] = time_ns
            if not solution.is_new((message.subtype, message.time_ns, message.mask.solution, message.body)):
                self._log.count("madoca-repeated-message")
                continue
            records = compact.records_of(message)
            if frame.corrects_cnav:
                self._log.count("madoca-corrects-cnav")
                records = [record for record in records if record.satellite[0] != "G"]
            for record in records:
                solution.store.add(record)
            solution.has_orbits |= message.subtype == Subtype.ORBIT
            if message.subtype == Subtype.CLOCK:
                self._offer(solution, time_ns)

    def _heed_alert(self, prn: int, time_ns: int) -> None:
        """What a satellite gave is withdrawn at once, unless another still vouches for it."""
        self._log.count("madoca-alert")
        self._log.warn_once(time_ns, "madoca-alert", f"L6 PRN {prn} has set its alert flag and is not used")
        for solution in self._compact:
            solution.relays.pop(prn, None)
            if solution.heard_ns.pop(prn, None) is not None and not solution.is_alive(time_ns):
                solution.forget()

    def _take_rtcm(self, frame: l6.Frame, time_ns: int) -> None:
        solution = self._experimental
        if frame.alert:  # as in every recorded frame of this form
            text = "the experimental MADOCA service has its alert flag set, and is used all the same"
            self._log.warn_once(time_ns, "madoca-alert", text)
        try:
            for payload in legacy.payloads(frame.data):
                if reason := self._take_payload(payload, frame.prn, time_ns):
                    self._log.count(f"madoca-{reason}")
        except legacy.UnknownMessageError:
            self._log.count("madoca-unknown-message")
        except TruncatedError:
            self._log.count("madoca-truncated")
        if solution.is_alive(time_ns):
            self._offer(solution, time_ns)

    def _take_payload(self, payload: bytes, prn: int, time_ns: int) -> str | None:
        try:
            message = decode_ssr(payload, time_ns)
        except MessageError as error:
            return str(error)
        is_old_bias = message.header.content == "code-bias" and message.time_ns < time_ns  # renewed seldom
        if not is_timely(message.time_ns, time_ns) and not is_old_bias:
            return "wrong-time"
        solution = self._experimental
        solution.heard_ns[prn] = time_ns
        if not solution.is_new(payload):
            return "repeated-message"
        solution.has_orbits |= message.header.content in ("orbit", "combined")
        for record in message.records:
            solution.store.add(record)
        return None

    def _offer(self, solution: _Solution, time_ns: int) -> None:
        """The solution in use stays until it falls silent, and serves on until another has its orbits."""
        current = self._current
        if solution is current or not solution.has_orbits or (current and current.is_alive(time_ns)):
            return
        if current:
            current.has_orbits = False
            self._log.inform(time_ns, "madoca-facility", f"madoca corrections now come from {solution.name}")
        self._current = solution

    def _explain(self, reason: str, time_ns: int) -> None:
        if self._has_served or self._first_ns is None or self._last_ns - self._first_ns < _PATIENCE_NS // 2:
            return
        self._reasons.add(reason)
        if self._last_ns - self._first_ns > _PATIENCE_NS:
            advice = next((_ADVICE[each] for each in _ADVICE if each in self._reasons), reason)
            self._log.warn_once(time_ns, "madoca-unusable", f"L6 frames give no orbits and clocks: {advice}")
