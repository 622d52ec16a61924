"""When runs go into vector lanes, and the call that takes them there.

A run comes out the same either way, so these estimates decide only how long it takes.
"""

import ctypes
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np

from chemrx import limits
from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.ir import Code, machine_code
from chemrx.engines.compiled.lane_loop import OVER, Job, lane_function
from chemrx.engines.compiled.packed import packing
from chemrx.engines.compiled.scan import Scan
from chemrx.engines.together import FEWEST
from chemrx.support.processor import processor

# Seconds that eight lanes save at a firing, and that compiling takes: for any model, and for each
# of its reactions.
_SAVED, _COMPILING = (3e-9, 1e-9), (0.08, 0.003)
# By the number of lanes: what they save at a firing where one run's rates are in vectors already.
_SAVED_OVER_PACKED = {8: 14e-9, 4: 0.0}
# Seconds that lanes lose at a power with no memo, a change of an input, a sample, and a stretch.
_POWER, _CHANGE, _SAMPLE, _STRETCH = 12e-9, 4e-9, 100e-9, 25e-6
# Rates that one call may compute in each lane, so that Ctrl-C gets its turn.
_WORK = 50_000_000
_CALL = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)


class Lanes:
    """The lanes of all engines whose models differ only in their values.

    They are compiled once the runs that went without them would have repaid that.
    """

    def __init__(self, scan: Scan, biased: bool, scalar: Code, width: int) -> None:
        # The scalar code's address names these lanes, so that code has to stay.
        self._scan, self._biased, self._scalar, self._width = scan, biased, scalar, width
        size = len(scan.task.channels)
        saved = (_SAVED[0] + size * _SAVED[1]) * width / 8
        saved = _SAVED_OVER_PACKED[width] if packing(scan) else saved
        self._saved = saved - _POWER * len(scan.powers)
        self._owed = _COMPILING[0] + size * _COMPILING[1]
        self._rounds = _WORK // (size + 10)

    @staticmethod
    def of(scan: Scan, biased: bool, scalar: Code) -> "Lanes | None":
        """The lanes for a scan and its `scalar` code, if the processor has any."""
        if (width := processor().lanes) < FEWEST:
            return None
        shared = _shelf(scalar.address, scan.changes, width)
        if not shared:
            shared.append(Lanes(scan, biased, scalar, width))
        return shared[0]

    @property
    def are_due(self) -> bool:
        """Whether the work so far is worth their compiling."""
        return self._owed <= 0

    def gain(self, firings: int, changes: int, samples: int) -> float:
        """Note a stretch that was run, and give the seconds that lanes save on such a one."""
        gain = firings * self._saved - changes * _CHANGE - samples * _SAMPLE - _STRETCH
        self._owed -= max(gain, 0)
        return gain

    def take(self, jobs: Sequence[Sequence[int]]) -> None:
        """Take each `Job` as far as the lanes can. The kernel does what is left of it."""
        rows = np.array(jobs, dtype=np.int64)
        while len(rows) >= FEWEST:
            taken = _CALL(self._code.address)(rows.ctypes.data, len(rows), self._rounds)
            # The kernel reports a run that never ends.
            if any(_steps(row) > limits.EVENTS_COMPILED for row in rows[:taken] if not row[OVER]):
                return
            rows = rows[rows[:, OVER] == 0]

    @cached_property
    def _code(self) -> Code:
        return machine_code(lane_function(self._scan, self._biased, self._width))


def _steps(job: Iterable[int]) -> int:
    return ctypes.c_int64.from_address(int(Job(*job).marks) + 8 * at.STEPS).value


@lru_cache(maxsize=64)
def _shelf(*key: object) -> list[Lanes]:
    """The place for the lanes of one kind of model."""
    return []
