"""What one solve leaves for the next solve of the same model."""

from dataclasses import dataclass, field

from pyomo_uncertain.engine.proof.lp_cache import KeptLp
from pyomo_uncertain.reading.cache import ReadingMemory
from pyomo_uncertain.reductions.crisp_cache import CrispMemory


@dataclass
class Kept:
    """What was read from a model, its crisp form, and its LP in HiGHS."""

    reading: ReadingMemory = field(default_factory=ReadingMemory)
    form: CrispMemory = field(default_factory=CrispMemory)
    lp: KeptLp = field(default_factory=KeptLp)
