"""Switches at which EPANET's solver stumbles, though the states on both sides are sound."""

import numpy as np

from wdsmoo.common.types import Bools, Floats, Ints

_HOURS = 6.0  # of running, that it is worth to avoid a switch that has always set off trouble
_AROUND = 3  # blocks before and after a jolt, in which it is expected again
_MEMORY = 0.97  # of where a jolt was, from one run to the next


class JoltRecord:
    """How often each link has been started, and stopped, and how often that set off trouble."""

    def __init__(self, links: int, blocks: int) -> None:
        self._runs, self._jolts = np.zeros((links, 2)), np.zeros((links, 2))
        self._recent = np.zeros((links, 2, blocks))

    def learn(self, on: Bools, jolts: Ints) -> None:
        """`on` is the part of a schedule that was simulated, and `jolts` are slots."""
        steps = np.stack([on[:, 1:] > on[:, :-1], on[:, 1:] < on[:, :-1]], axis=1)
        self._runs += steps.any(axis=2)
        self._recent *= _MEMORY
        for slot in jolts[(jolts > 0) & (jolts < on.shape[1])].tolist():
            # Among several, those that are known for it take most of the blame.
            suspects = steps[:, :, slot - 1] * (0.03 + self._habits) * [1, 0.3]
            blame = suspects / max(suspects.sum(), 1e-9)
            block = slot * self._recent.shape[2] // on.shape[1]
            self._jolts += blame
            self._recent[:, :, max(block - _AROUND, 0) : block + _AROUND + 1] += blame[:, :, None]

    @property
    def _habits(self) -> Floats:
        return np.asarray(self._jolts**2 / (self._runs + 1))

    @property
    def hours(self) -> Floats:
        """By link, start or stop, and block: the running that it is worth to avoid that switch."""
        return np.asarray(_HOURS * (self._habits[:, :, None] + self._recent))
