"""Chooses where each step ends."""

import bisect
import itertools
import math
from abc import ABC, abstractmethod

from fem_thermal.case.time import DEFAULT_TOLERANCE, Time

type StepPlan = dict[str, list[float]]
"""For each stage, where its steps end, counted from its start."""


class StepSize(ABC):
    tolerance: float | None = None

    def __init__(self) -> None:
        self.size = math.inf

    @abstractmethod
    def begin_stage(self, name: str, start: float, end: float) -> None: ...

    @abstractmethod
    def next_end(self, time: float, stop: float) -> float: ...

    @abstractmethod
    def accepts(self, step: float, error: float) -> bool:
        """Judge a step, and learn from it."""

    def cut(self, step: float) -> None:
        """After a step that could not be solved."""
        self.size = step / 4


class FixedStep(StepSize):
    """Steps end on multiples of the step from the stage's start, and on the stops between."""

    def __init__(self, step: float) -> None:
        super().__init__()
        self._step = step

    def begin_stage(self, name: str, start: float, end: float) -> None:
        self._start = start

    def next_end(self, time: float, stop: float) -> float:
        count = math.floor((time - self._start) / self._step + 1e-6) + 1
        end = float(f"{self._start + count * self._step:.14g}")
        end = stop if end > stop - 1e-6 * self._step else end
        return time + self.size if 1.5 * self.size < end - time else end

    def accepts(self, step: float, error: float) -> bool:
        self.size = min(2 * self.size, self._step)
        return True


class PlannedStep(StepSize):
    """Takes the steps of another run, so that the answer is a smooth function of the inputs."""

    def __init__(self, plan: StepPlan) -> None:
        super().__init__()
        self._plan = plan

    def begin_stage(self, name: str, start: float, end: float) -> None:
        self._marks = [start, *(start + offset for offset in self._plan.get(name) or [(end - start) / 50])]
        self._beyond = max(later - mark for mark, later in itertools.pairwise(self._marks[-4:]))

    def next_end(self, time: float, stop: float) -> float:
        marks, index = self._marks, bisect.bisect(self._marks, time)
        # A stop that has moved a little takes the place of its mark, and leaves no sliver.
        if index < len(marks) and marks[index] - time < 0.25 * (marks[index] - marks[index - 1]) < self.size:
            index += 1
        end = marks[index] if index < len(marks) else time + self._beyond
        following = marks[index + 1] - end if index + 1 < len(marks) else self._beyond
        end = stop if end > stop - 0.25 * min(following, end - time) else end
        return time + self.size if 1.5 * self.size < end - time else end

    def accepts(self, step: float, error: float) -> bool:
        self.size *= 2
        return True


class AdaptiveStep(StepSize):
    tolerance: float

    def __init__(self, tolerance: float, longest: float | None) -> None:
        super().__init__()
        self.tolerance, self._user_longest = tolerance, longest

    def begin_stage(self, name: str, start: float, end: float) -> None:
        self._longest = self._user_longest or (end - start) / 20
        self.size = min(self.size, 1e-4 * (end - start))

    def next_end(self, time: float, stop: float) -> float:
        # Sizes from a ladder keep the matrix unchanged for longer, and round-off from altering the steps.
        size = min(2 ** (math.floor(6 * math.log2(self.size) + 1e-6) / 6), self._longest)
        if stop - time <= size * (1 + 1e-9):
            return stop
        return time + min(size, (stop - time) / 2)

    def accepts(self, step: float, error: float) -> bool:
        factor = 0.9 * math.sqrt(self.tolerance / max(error, 1e-300))
        if error > self.tolerance:
            # Just after a jump the error falls more slowly than the square of the step.
            self.size = step * max(0.05, min(factor, 1.5 * factor**2))
            return False
        # A step cut short by a stop says little about a longer one.
        self.size = min(step * factor, max(2 * step, self.size))
        return True


def step_size_for(time: Time, plan: StepPlan | None) -> StepSize:
    if plan is not None:
        return PlannedStep(plan)
    if time.step:
        return FixedStep(float(time.step))
    return AdaptiveStep(float(time.tolerance or DEFAULT_TOLERANCE), time.max_step)
