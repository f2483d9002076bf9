"""The index of each row and each column. No other module computes offsets.

A program starts with the user's variables and constraints. Each reformulation appends blocks of
auxiliary columns and rows, so an index stays valid in every later layout.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np

from pyomo_uncertain._arrays import Ints


class Auxiliary(Enum):
    """A kind of auxiliary column or row. Its value is its name in a transformed model or a file."""

    PLUS = "plus"
    MINUS = "minus"
    SWITCH = "positive"
    SPLIT = "split"
    CAP_PLUS = "cap_plus"
    CAP_MINUS = "cap_minus"


@dataclass(frozen=True, eq=False)
class Block:
    """One auxiliary column, or row, for each of the `members`, from the index `start` on."""

    kind: Auxiliary
    members: Ints
    start: int

    @cached_property
    def indices(self) -> Ints:
        """The index of each member's column or row."""
        return self.start + np.arange(len(self.members))


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns and rows of a program, or of a crisp model that was made of it."""

    variable_count: int
    constraint_count: int
    auxiliary_columns: tuple[Block, ...] = ()
    auxiliary_rows: tuple[Block, ...] = ()

    @property
    def variables(self) -> slice:
        """The user's variables among the columns."""
        return slice(self.variable_count)

    @property
    def constraints(self) -> slice:
        """The user's constraints, among the rows and also among the functions."""
        return slice(self.constraint_count)

    @property
    def objective(self) -> int:
        """The objective's index among the functions, where it follows the constraints."""
        return self.constraint_count

    @property
    def function_count(self) -> int:
        """The number of functions."""
        return self.constraint_count + 1

    @property
    def width(self) -> int:
        """The number of all columns."""
        return self.variable_count + sum(len(block.members) for block in self.auxiliary_columns)

    @property
    def height(self) -> int:
        """The number of all rows."""
        return self.constraint_count + sum(len(block.members) for block in self.auxiliary_rows)

    def indices(self, kind: Auxiliary) -> Ints:
        """The columns, or the rows, of one kind."""
        blocks = (*self.auxiliary_columns, *self.auxiliary_rows)
        return next(block.indices for block in blocks if block.kind is kind)

    def with_columns(self, kind: Auxiliary, members: Ints) -> Layout:
        """The layout with one more block of auxiliary columns."""
        block = Block(kind, members, self.width)
        return replace(self, auxiliary_columns=(*self.auxiliary_columns, block))

    def with_rows(self, kind: Auxiliary, members: Ints) -> Layout:
        """The layout with one more block of auxiliary rows."""
        block = Block(kind, members, self.height)
        return replace(self, auxiliary_rows=(*self.auxiliary_rows, block))
