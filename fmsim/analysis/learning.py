"""Run times and their variation, estimated from bookings.

The logarithm of actual over planned run time is taken as a machine's effect, plus a step's, plus
normal noise, which matches the lognormal times of the simulation. Each effect is shrunk towards the
level above it by empirical Bayes.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from statistics import fmean, median
from typing import NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)
StepKey = tuple[str, str]

# An observation this many standard deviations from the median of its kind is left out.
_OUTLIER = 3.0
_MAD_TO_DEVIATION = 1.4826
# However regular the others are, a time within this of theirs is no outlier.
_LEAST_DEVIATION = 0.1
_FEWEST_FOR_A_MEDIAN = 3
# The level above counts as between so few and so many observations of a mean,
_LEAST_PRIOR, _MOST_PRIOR = 0.5, 100.0
# and as so many of a spread, which takes far more to pin down.
_SPREAD_PRIOR = 60


class Observation(NamedTuple):
    """One finished operation, in working time and without its setups."""

    part: str
    step: str
    machine: str
    planned: int
    actual: int

    @property
    def step_key(self) -> StepKey:
        return self.part, self.step

    @property
    def log_ratio(self) -> float:
        return math.log(self.actual / self.planned)


class LearntTime(NamedTuple):
    """`planned` and `actual` sum the `observations` used. `variation` is None if unknown."""

    observations: int
    left_out: int
    planned: int
    actual: int
    factor: float
    variation: float | None


class LearntTimes:
    def __init__(self, observations: Sequence[Observation]) -> None:
        self.used = used = _without_outliers([o for o in observations if o.actual > 0])
        self._seen = observations
        self._machine_effects: dict[str, float] = {}
        self._step_effects: dict[StepKey, float] = {}
        self._mean, self._variance = 0.0, _noise(used)
        self._of_machine = _grouped(used, lambda o: o.machine)
        self._of_step = _grouped(used, lambda o: o.step_key)
        self._seen_on = _grouped(observations, lambda o: o.machine)
        self._seen_of = _grouped(observations, lambda o: o.step_key)
        if used:
            self._mean = fmean(o.log_ratio for o in used)
            self._machine_effects = self._effects(self._of_machine, lambda o: self._mean)
            self._step_effects = self._effects(self._of_step, lambda o: self._level(o.machine))

    def _level(self, machine: str) -> float:
        return self._mean + self._machine_effects.get(machine, 0.0)

    def _effects(
        self, groups: dict[Key, list[Observation]], expected: Callable[[Observation], float]
    ) -> dict[Key, float]:
        """Each group's mean departure, less the part of it that noise would explain."""
        means = {key: fmean(o.log_ratio - expected(o) for o in of) for key, of in groups.items()}
        noise, sizes = self._variance or 0.0, [len(of) for of in groups.values()]
        apart = [mean**2 - noise / size for mean, size in zip(means.values(), sizes, strict=True)]
        between = fmean(apart, sizes)
        prior = min(_MOST_PRIOR, max(_LEAST_PRIOR, noise / between)) if between > 0 else _MOST_PRIOR
        return {
            key: mean * len(groups[key]) / (len(groups[key]) + prior) for key, mean in means.items()
        }

    def _spread(self, of: Sequence[Observation], above: float | None) -> float | None:
        squares, freedom = _scatter(of)
        if above is None:
            return None
        return (squares + _SPREAD_PRIOR * above) / (freedom + _SPREAD_PRIOR)

    def _estimate(
        self, used: Sequence[Observation], seen: int, level: float, variance: float | None
    ) -> LearntTime:
        totals = sum(o.planned for o in used), sum(o.actual for o in used)
        factor = math.exp(level + (variance or 0.0) / 2)
        variation = None if variance is None else math.sqrt(math.expm1(variance))
        return LearntTime(len(used), seen - len(used), *totals, factor, variation)

    def of_shop(self) -> LearntTime | None:
        if not self.used:
            return None
        squares = math.fsum((o.log_ratio - self._mean) ** 2 for o in self.used)
        whole = self._estimate(self.used, len(self._seen), self._mean, self._variance)
        return whole._replace(factor=math.exp(self._mean + squares / len(self.used) / 2))

    def of_machine(self, machine: str) -> LearntTime | None:
        if not (used := self._of_machine.get(machine)):
            return None
        variance = self._spread(used, self._variance)
        return self._estimate(used, len(self._seen_on[machine]), self._level(machine), variance)

    def of_step(self, part: str, step: str, machine: str) -> LearntTime | None:
        """None if neither the step nor the machine has been observed."""
        anywhere, on_machine = (
            self._of_step.get((part, step), []),
            self._of_machine.get(machine, []),
        )
        if not (anywhere or on_machine):
            return None
        variance = self._spread(anywhere, self._spread(on_machine, self._variance))
        level = self._level(machine) + self._step_effects.get((part, step), 0.0)
        used = [o for o in anywhere if o.machine == machine]
        seen = sum(o.machine == machine for o in self._seen_of.get((part, step), ()))
        return self._estimate(used, seen, level, variance)


def _grouped(
    observations: Iterable[Observation], key: Callable[[Observation], Key]
) -> dict[Key, list[Observation]]:
    groups: dict[Key, list[Observation]] = defaultdict(list)
    for observation in observations:
        groups[key(observation)].append(observation)
    return dict(groups)


def _scatter(observations: Iterable[Observation], by_step: bool = True) -> tuple[float, int]:
    """The sum of squares among repeats of the same work, and its degrees of freedom."""
    squares, freedom = 0.0, 0
    for group in _grouped(observations, lambda o: o[2 * (not by_step) : 3]).values():
        mean = fmean(o.log_ratio for o in group)
        squares += math.fsum((o.log_ratio - mean) ** 2 for o in group)
        freedom += len(group) - 1
    return squares, freedom


def _noise(observations: Sequence[Observation]) -> float | None:
    """Where steps are seldom repeated, their own differences cannot be told from noise."""
    squares, freedom = _scatter(observations)
    if freedom < len(observations) / 10:
        squares, freedom = _scatter(observations, by_step=False)
    return squares / freedom if freedom else None


def _without_outliers(observations: list[Observation]) -> list[Observation]:
    """By the median and its absolute deviation, which a forgotten clock-out hardly moves."""
    if not observations:
        return []
    # With nothing to compare a time with, the routing has a say too.
    few = [0.0] * (len(observations) < _FEWEST_FOR_A_MEDIAN)
    centre = median([o.log_ratio for o in observations] + few)
    kept = []
    departures = [o.log_ratio - centre for o in observations]
    overall = _deviation(departures + few) if not few else math.log(2) / _OUTLIER * 2
    for on_machine in _grouped(observations, lambda o: o.machine).values():
        logs = [o.log_ratio for o in on_machine]
        level = median(logs) if len(logs) >= _FEWEST_FOR_A_MEDIAN else centre
        deviation = _deviation([x - level for x in logs]) if len(logs) >= 30 else overall
        for group in _grouped(on_machine, lambda o: o.step_key).values():
            own = median(o.log_ratio for o in group)
            centres = (level, own) if len(group) >= _FEWEST_FOR_A_MEDIAN else (level,)
            # A step whose times agree with each other is right, however unlike its machine's.
            is_apart = abs(centres[-1] - level) > _OUTLIER * deviation / math.sqrt(len(group))
            middle = centres[-1] if is_apart else level
            kept += [o for o in group if abs(o.log_ratio - middle) <= _OUTLIER * deviation]
    return kept


def _deviation(departures: list[float]) -> float:
    return max(_LEAST_DEVIATION, _MAD_TO_DEVIATION * median(map(abs, departures)))
