"""The memory of the default search: where to start next, and when new minima have dried up."""

import heapq
import itertools
import math
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from molecules.methods.minima import DRIED_UP, SAME_ENERGY, Conformer, ConformerSet
from molecules.methods.walk.walker import Batch, Leg
from molecules.settings import Settings
from optim.arrays import Floats
from optim.engine.minima import Minimum

WEAR = 1.5  # kcal/mol added to a minimum's rank each time that its uses grow e-fold
DIVERSE_WEAR = 15.0  # so that high minima are kicked nearly as often as low ones
MARGIN = 2.0  # kcal/mol above the window in which minima still serve as stepping stones
LEAST_REACH = 5.0
SCOUT_SHARE = 0.35
SCOUT_PATIENCE = 3.0  # kicks without a gain, for each degree of freedom
DROUGHT = 40  # likewise, without a new minimum, before the checks begin
CHECKS = 60  # likewise, after a drought; and no fewer than it took to find the last minimum
FRESH_SHARE = 0.5  # of the checks, from fresh starts; the others kick all known minima alike
OFTEN = 8  # hits; a minimum as easy to reach is then unlikely to have been missed


@dataclass
class _Scout:
    """Goes downhill from a scrambled start, to find the funnels that kicks alone would miss."""

    x: Floats
    energy: float = math.inf
    idle_kicks: int = 0


class Guide(ConformerSet):
    def __init__(
        self, settings: Settings, freedom: float, rng: np.random.Generator, kicks: int, scouts: int
    ) -> None:
        """A batch has so many `kicks`, and so many `scouts` take turns."""
        super().__init__()
        self._settings, self._freedom, self._rng = settings, freedom + 1.0, rng
        self._batch_kicks = kicks
        self._wear = DIVERSE_WEAR if settings.diverse else WEAR
        self._queue: list[tuple[float, int, Minimum[Conformer]]] = []
        self._arrivals = itertools.count()
        self._energies = np.empty(0)
        self._scouts: dict[int, _Scout] = {}
        self._scout_count = scouts
        self._kicks = self._scout_kicks = self._last_discovery = 0
        self._checks = self._all_checks = self._fresh_kicks = 0

    def add(self, x: Conformer, fun: float) -> bool:
        scout = None if x.scout is None else self._scouts.get(x.scout)
        if scout is not None and fun < scout.energy - SAME_ENERGY:
            scout.x, scout.energy, scout.idle_kicks = x.x, fun, 0
        if (len(self) and fun > self._ceiling) or not super().add(x, fun):
            return False
        if (minimum := self.find(x, fun)) is not None:
            heapq.heappush(self._queue, (fun, next(self._arrivals), minimum))
            self._energies = np.insert(self._energies, np.searchsorted(self._energies, fun), fun)
        if fun <= self[0].fun + self.window(self._settings):
            self._last_discovery, self._checks, self._fresh_kicks = self._kicks, 0, 0
        return True

    def next_batch(self) -> Batch | None:
        if self._drought < self._last_discovery:
            legs = self._searching_legs()
        elif self._is_complete():
            self.ending = DRIED_UP
            return None
        else:
            legs = self._checking_legs()
            self._checks += sum(leg.kicks for leg in legs)
            self._all_checks += sum(leg.kicks for leg in legs)
        self._kicks += sum(leg.kicks for leg in legs)
        return Batch(legs, self._ceiling, self._energies, int(self._rng.integers(2**63)))

    def _searching_legs(self) -> list[Leg]:
        size = self._batch_kicks
        if self._scout_kicks < SCOUT_SHARE * (self._kicks - self._all_checks + size) - size:
            self._scout_kicks += size
            return [self._scout_leg()]
        return [
            Leg(parent.x.x, parent.fun, 1) for parent in (self._least_worn() for _ in range(size))
        ]

    def _checking_legs(self) -> list[Leg]:
        """Kicks from the lowest minima stay in their funnel, so their drought proves little."""
        stones = self.within(self._ceiling - self[0].fun)
        if self._fresh_kicks <= FRESH_SHARE * self._checks:
            kicks = 1 + round(self._freedom / 2)
            count = max(self._batch_kicks // kicks, 1)
            self._fresh_kicks += count * kicks
            ranks = self._rng.integers(len(stones), size=count)
            return [Leg(stones[rank].x.x, math.inf, kicks, fresh=True) for rank in ranks]
        parents = heapq.nsmallest(self._batch_kicks, stones, key=attrgetter("uses"))
        parents = list(itertools.islice(itertools.cycle(parents), self._batch_kicks))
        for parent in parents:
            parent.uses += 1
        return [Leg(parent.x.x, parent.fun, 1) for parent in parents]

    @property
    def _drought(self) -> float:
        return self._kicks - self._last_discovery - DROUGHT * self._freedom

    @property
    def _ceiling(self) -> float:
        return self[0].fun + max(self.window(self._settings) + MARGIN, LEAST_REACH)

    def _least_worn(self) -> Minimum[Conformer]:
        while self._queue[0][2].fun > self._ceiling:
            heapq.heappop(self._queue)
        _, arrival, minimum = self._queue[0]
        minimum.uses += 1
        rank = minimum.fun + self._wear * math.log1p(minimum.uses)
        heapq.heapreplace(self._queue, (rank, arrival, minimum))
        return minimum

    def _scout_leg(self) -> Leg:
        turn = self._scout_kicks // self._batch_kicks
        if len(self._scouts) < self._scout_count:
            number, scout = turn, _Scout(self._least_worn().x.x)
        else:
            number = next(iter(self._scouts))
            scout = self._scouts.pop(number)
            if scout.idle_kicks > SCOUT_PATIENCE * self._freedom:
                number, scout = turn, _Scout(self._least_worn().x.x)
        self._scouts[number] = scout
        scout.idle_kicks += self._batch_kicks
        return Leg(scout.x, scout.energy, self._batch_kicks, number)

    def _is_complete(self) -> bool:
        """The checks have found nothing new, for far longer if some minima are rare."""
        least = CHECKS * self._freedom
        if self._checks < max(least, self._last_discovery):
            return False
        rare = any(minimum.hits < OFTEN for minimum in self.within(self.window(self._settings)))
        return not rare or self._checks >= 3 * max(least / 2, self._last_discovery)
