"""One run of libFuzzer: a target's name, and then libFuzzer's own arguments."""

import random
import sys
import warnings

import atheris

from fuzz.extremes import with_an_extreme

with atheris.instrument_imports(include=["drivers", "monitor"]):
    # The product imports these late.
    import drivers.nmea
    import drivers.rtcm.decoder
    import drivers.ublox.status  # noqa: F401
    from fuzz.targets import TARGETS


def mutate(data: bytes, most_bytes: int, seed: int) -> bytes:
    if seed % 3:
        return bytes(atheris.Mutate(data, most_bytes))
    return with_an_extreme(data, random.Random(seed))[:most_bytes]


warnings.simplefilter("error", RuntimeWarning)
target = TARGETS[sys.argv.pop(1)]
atheris.Setup(sys.argv, target, custom_mutator=mutate)
atheris.Fuzz()
