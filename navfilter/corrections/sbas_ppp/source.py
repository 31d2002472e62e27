"""The source `sbas-ppp`."""

from navfilter.corrections.broadcast import BroadcastSource
from navfilter.corrections.sbas.frame import FRAME_BYTES, L5_PREAMBLES, body_of, has_parity
from navfilter.corrections.sbas_ppp.messages import DATA_BITS, DO_NOT_USE, Correction
from navfilter.corrections.sbas_ppp.product import NAME, NAVIGATION_MESSAGES, SbasPppProduct
from navfilter.corrections.sbas_ppp.relay import Relay
from navfilter.earth.time import SECOND_NS
from navfilter.gnss.ephemeris import Ephemeris
from navfilter.stream.inputs import CorrectionFrame, Input
from navfilter.stream.log import Log

__all__ = ["SbasPppSource"]

_PRNS = range(120, 159)
_PATIENCE_NS = 300 * SECOND_NS
_ADVICE = {
    "no-matching-ephemeris": "no ephemeris has their issue of data; give GPS LNAV and Galileo F/NAV",
    "test-mode": f"SouthPAN is in test mode (message 0); set corrections.source={NAME} to use it anyway",
    "not-precise": "they are marked as for aviation only",
    "do-not-use": "the satellites in view are marked as not to be used",
    "expired": "the corrections have timed out; look for lost or damaged frames",
    "unhealthy": "the satellites in view are unhealthy",
    "no-correction": "none is SouthPAN's PPP correction for a satellite in view; they come from PRN 122",
}


class SbasPppSource:
    """SouthPAN's open service sends the test-mode message all the time, so it needs `use_test_mode`."""

    def __init__(self, broadcast: BroadcastSource, log: Log, use_test_mode: bool = False) -> None:
        self._broadcast = broadcast
        self._log = log
        self._use_test_mode = use_test_mode
        self._relays: dict[int, Relay] = {}
        self._first_ns: int | None = None
        self._last_ns = 0
        self._has_served = False
        self._reasons: set[str] = set()

    def handle(self, message: Input) -> None:
        if not isinstance(message, CorrectionFrame) or message.signal != "sbas-l5":
            return
        self._last_ns = message.reception_ns
        if self._first_ns is None:
            self._first_ns = message.reception_ns
        if message.emulated:
            self._log.warn_once(
                self._last_ns, "emulated", f"the {NAME} corrections are emulated, not recorded"
            )
        if reason := self._take(message):
            self._log.count(f"{NAME}-{reason}")

    def select(self, satellite: str, time_ns: int) -> SbasPppProduct | str:
        found = [self._select(r, satellite, time_ns) for r in self._relays.values() if r.is_southpan]
        if products := [each for each in found if isinstance(each, SbasPppProduct)]:
            if "do-not-use" not in found:
                self._has_served = True
                return max(products, key=lambda product: product.reception_ns)
            found = ["do-not-use"]
        reason = str(found[0]) if found else "no-correction"
        self._explain(reason, time_ns)
        return reason if reason == "unhealthy" else f"{NAME}-{reason}"

    def _take(self, frame: CorrectionFrame) -> str | None:
        if len(frame.data) != FRAME_BYTES:
            return "wrong-length"
        if not has_parity(frame.data):
            return "bad-parity"
        head, data = divmod(body_of(frame.data), 1 << DATA_BITS)
        preamble, kind = divmod(head, 64)
        if preamble not in L5_PREAMBLES:
            return "no-preamble"
        if frame.prn not in _PRNS:
            return "other-provider"
        if frame.prn not in self._relays:
            self._relays[frame.prn] = Relay(frame.prn)
        relay = self._relays[frame.prn]
        reason = relay.take(kind, data, frame.reception_ns, frame.emulated)
        return reason if relay.is_southpan else "other-provider"

    def _select(self, relay: Relay, satellite: str, time_ns: int) -> SbasPppProduct | str:
        track = relay.tracks.get(satellite)
        if track is None:
            return "no-correction"
        if relay.has_expired(track.newest, time_ns):
            return "expired"
        is_testing = relay.is_in_test_mode(time_ns) or relay.is_in_test_mode(track.newest.reception_ns)
        if is_testing and not self._use_test_mode:
            return "test-mode"
        if track.indicator + track.is_raised >= DO_NOT_USE:
            return "do-not-use"
        if not track.newest.correction.is_precise:
            return "not-precise"
        for received in (track.newest, track.before):
            if not received or not received.correction.is_precise or relay.has_expired(received, time_ns):
                continue
            correction, reception_ns, emulated = received
            if ephemeris := self._ephemeris(correction, time_ns):
                newest = next(iter(self._broadcast.valid(satellite, time_ns)), ephemeris)
                if ephemeris.health or newest.health or newest.accuracy_m < 0:
                    return "unhealthy"
                if is_testing:
                    text = "SouthPAN is used though in test mode (message 0): it is not for safety of life"
                    self._log.warn_once(time_ns, "test-mode", text)
                return SbasPppProduct(ephemeris, correction, reception_ns, emulated)
        return "no-matching-ephemeris"

    def _ephemeris(self, correction: Correction, time_ns: int) -> Ephemeris | None:
        satellite, issue = correction.satellite, correction.issue
        kind = NAVIGATION_MESSAGES[satellite[0]]
        if kind == "FNAV":
            return self._broadcast.matching(satellite, kind, issue, time_ns)
        ephemeris = self._broadcast.matching(satellite, kind, issue % 256, time_ns)  # IODE is IODC's low byte
        return ephemeris if ephemeris and ephemeris.clock_issue == issue else None

    def _explain(self, reason: str, time_ns: int) -> None:
        if self._has_served or self._first_ns is None:
            return
        self._reasons.add(reason)
        if self._last_ns - self._first_ns > _PATIENCE_NS:
            cause = next(each for each in _ADVICE if each in self._reasons)
            text = f"SBAS L5 frames arrive, but give no PPP correction: {_ADVICE[cause]}"
            self._log.warn_once(time_ns, f"{NAME}-unusable", text)
