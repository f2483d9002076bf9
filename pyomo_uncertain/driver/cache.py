"""The caches that one solve leaves for the next solve of the same model."""

from dataclasses import dataclass, field

from pyomo_uncertain.engine.proof.lp_cache import LpCache
from pyomo_uncertain.reading.cache import ReadingCache
from pyomo_uncertain.reductions.crisp_cache import CrispCache


@dataclass
class SolveCache:
    """What was read from a model, its crisp form, and its LP in HiGHS."""

    reading: ReadingCache = field(default_factory=ReadingCache)
    form: CrispCache = field(default_factory=CrispCache)
    lp: LpCache = field(default_factory=LpCache)
