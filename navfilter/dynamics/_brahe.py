"""brahe, imported on first need because that takes 0.1 s, and kept off the network."""

import functools
import os
from typing import Any


@functools.cache
def offline_brahe() -> Any:
    os.environ.setdefault("BRAHE_NETWORK_MODE", "offline")
    import brahe

    return brahe
