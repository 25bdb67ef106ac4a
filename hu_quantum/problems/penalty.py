"""Constraints as a penalty in the standard form, which is 0 exactly where they hold.

An equation adds its squared residual. A row that may take two values adds the product of its
distances from both, which for "at most one" is a sum of pairs. Any other row takes slack bits that
fill it up to the top of its range. No feasible assignment loses anything, so with any weight a
bound on the standard form holds for the constrained problem.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.operators.couplings import Couplings
from hu_quantum.problems.constraints import Constraint, Rows
from hu_quantum.problems.exact import EPSILON, exact_sum
from hu_quantum.problems.limits import check_size

# A row's entries add up to at most this, so that floats still see the objective beside its square.
_LARGEST_ROW = 2**20
# The search squares nothing, and takes a row as it is up to this size.
_LARGEST_SEARCHED_ROW = 2**36
# A square is stiffer than it need be to keep whole assignments out, as that tightens the SDP. A
# product is negative between its zeros, so for it the least weight is best.
_SQUARE, _PRODUCT = 2.0, 0.5
# A longer row stays a vector in A, and is not multiplied out.
_LONGEST_STORED_ROW = 1000


@dataclass(frozen=True, eq=False)
class Penalty:
    """This is the standard form of an objective less ``weight`` times a penalty on ``rows``.

    Its spins are the user's variables, then the slack bits, and last any spin that carries linear
    terms.

    Attributes:
        objective: The standard form's A with no penalty.
        weight: A power of two.
        search_rows: The same constraints as ``rows``, but rounded far less.
    """

    rows: Rows
    objective: Couplings
    weight: float
    search_rows: Rows

    @classmethod
    def of(
        cls, constraints: Sequence[Constraint], n: int, over_spins: bool, objective: Couplings
    ) -> "Penalty":
        """Take as the weight about the most that the flip of a typical variable can gain."""
        rows = Rows.of(constraints, n, over_spins, _LARGEST_ROW)
        search_rows = Rows.of(constraints, n, over_spins, _LARGEST_SEARCHED_ROW)
        gains = 4 * objective.row_sums[:n]
        typical = gains[gains > 0].mean() if gains.any() else 1.0
        return cls(rows, objective, 2.0 ** math.ceil(math.log2(typical)), search_rows)

    @property
    def n(self) -> int:
        """The number of the user's variables."""
        return int(self.rows.matrix.shape[1])

    @cached_property
    def _slack(self) -> sparse.csr_array:
        """At [row, slack bit], what that bit adds. A row's bits count up to its width."""
        places = [
            (row, min(2**bit, width + 1 - 2**bit))
            for row, width in enumerate((self.rows.high - self.rows.low).astype(int).tolist())
            for bit in range(width.bit_length() if width > 1 else 0)
        ]
        rows, sizes = np.array(places, np.int32).reshape(-1, 2).T
        columns = np.arange(len(rows), dtype=np.int32)
        return sparse.csr_array(
            (sizes.astype(float), (rows, columns)), (len(self.rows.low), len(rows))
        )

    @property
    def slack_bits(self) -> int:
        """How many spins the slack takes."""
        return int(self._slack.shape[1])

    @property
    def _is_product(self) -> np.ndarray:
        return self.rows.high - self.rows.low == 1

    @cached_property
    def _weights(self) -> Floats:
        return self.weight * self.rows.shares * np.where(self._is_product, _PRODUCT, _SQUARE)

    @cached_property
    def _residuals(self) -> sparse.csr_array:
        """Return R, such that Rx holds each row's distance from the middle of its zeros."""
        halves = sparse.hstack([self.rows.matrix, self._slack], format="csr") / 2
        constants = halves.sum(axis=1) - (self.rows.high - self._is_product / 2)
        if constants.any() or self.objective.n > self.n:
            return sparse.hstack([halves, sparse.csr_array(constants[:, None])], format="csr")
        return halves

    @cached_property
    def _places(self) -> Integers:
        """For each spin of the objective, its spin here."""
        return np.append(np.arange(self.n), self._residuals.shape[1] - 1)[: self.objective.n]

    def couplings(self) -> Couplings:
        """Return A, with the penalty."""
        residuals, lengths = self._residuals, np.diff(self._residuals.indptr).astype(np.int64)
        size, long = residuals.shape[1], lengths > _LONGEST_STORED_ROW
        check_size(size, int(np.sum(lengths[~long] ** 2) + size * long.sum()))
        short, own = residuals[~long], self.objective.entries.tocoo()
        squares = sparse.triu(short.T @ (sparse.diags_array(self._weights[~long]) @ short), 1)
        places = self._places[own.row].astype(np.int32), self._places[own.col].astype(np.int32)
        entries = sparse.csr_array((own.data, places), (size, size)) - squares - squares.T
        entries = sparse.csr_array(entries)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        return Couplings(entries, residuals[long].toarray().T.copy(), -self._weights[long])

    def without_squares(self) -> Couplings:
        """Return A with only the products, which are no stiffer than the objective."""
        kept = np.flatnonzero(self._is_product)
        rows = Rows(self.rows.matrix[kept], self.rows.low[kept], self.rows.high[kept])
        return replace(self, rows=rows).couplings()

    @cached_property
    def offset(self) -> Fraction:
        """What the penalty takes off the offset, with no rounding."""
        residuals = self._residuals
        squares = residuals.data**2 * np.repeat(self._weights, np.diff(residuals.indptr))
        return Fraction(exact_sum(np.append(squares, -self._weights * self._is_product / 4)))

    @cached_property
    def error(self) -> float:
        """The most that rounding in the penalty and in the objective's A moves any value."""
        size = self._weights @ abs(self._residuals).sum(axis=1) ** 2
        overlaps = np.bincount(self._residuals.indices).max(initial=0)
        plain = (self.objective.n + 64) * self.objective.row_sums.sum()
        return float(EPSILON * ((overlaps + 4) * size + plain))

    def at(self, bits: Integers) -> Fraction:
        """Return the penalty on the user's bits, with the best slack."""
        misses = self.rows.misses(bits[None])[0]
        return Fraction(exact_sum(self._weights * misses * (misses + self._is_product)))

    @property
    def keeps_all_out(self) -> bool:
        """Whether any miss costs several times the objective's whole range."""
        return bool(self._weights.min(initial=np.inf) > 4 * self.objective.row_sums.sum())

    def plain_spins(self, spins: Integers) -> Integers:
        """Return spins, or rows of them, as those of the objective with no penalty."""
        gauged = self._residuals.shape[1] > self.n + self.slack_bits
        return (spins * spins[..., -1:] if gauged else spins)[..., self._places]

    def with_slack(self, bits: Integers) -> Integers:
        """Return the spins that stand for the user's bits with the best slack."""
        missing, slack = self.rows.high - self.rows.matrix @ bits, self._slack.tocoo()
        spins = np.ones(self._residuals.shape[1], np.int8)
        spins[: self.n] = 2 * bits - 1
        # The last bit of a row is needed exactly where the others are not enough.
        others = self._slack.sum(axis=1)
        for row, column, size in reversed([*zip(slack.row, slack.col, slack.data, strict=True)]):
            others[row] -= size
            needed = missing[row] > others[row]
            missing[row] -= size * needed
            spins[self.n + column] = 1 if needed else -1
        return spins
