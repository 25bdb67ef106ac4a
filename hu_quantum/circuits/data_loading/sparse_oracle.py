"""Access to A as a sum of 1-sparse terms: the protocol, and its form for any stored matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
import rustworkx as rx
from scipy import sparse

from hu_quantum.arrays import Floats, Integers
from hu_quantum.circuits.block import Block, bits_for
from hu_quantum.circuits.data_loading.lookup import Query, table_of
from hu_quantum.circuits.data_loading.row_tables import RowAccess, RowTables
from hu_quantum.operators import fixed_point

# Greedy colouring builds the line graph, so it is tried on small graphs only.
_GREEDY_EDGES = 2000

EdgeColouring = Callable[[int, Integers, Integers], Integers]


class SparseOracle(ABC):
    """A = Σ_c A_c, where colour c pairs each row i with f(i, c), or with itself and entry 0.

    Both oracles have the registers ``address``, ``word`` and ``work``. For a given colour the
    address is the row. With ``colour=None`` it is the row followed by ``colour_bits`` qubits
    that hold the colour; colours past the last pair every row with itself.

    Attributes:
        n: The dimension.
        scales: For each colour, its largest entry in size.
    """

    def __init__(self, n: int, scales: Floats) -> None:
        self.n, self.scales = n, scales
        self.colours = len(scales)
        self.index_bits = bits_for(n)
        self.colour_bits = bits_for(self.colours + 1)  # the walk gives D the next colour
        self._queries: dict[tuple[int | None, int], Query] = {}

    @property
    @abstractmethod
    def partners(self) -> Integers:
        """f(i, c) at [c, i], for all 2^index_bits rows."""

    @property
    @abstractmethod
    def values(self) -> Floats:
        """The entry in row i and column f(i, c), at [c, i]."""

    @abstractmethod
    def _position_body(self, colour: int | None) -> Block:
        """Return the gate for word ← word ⊕ f(i, c) ⊕ i."""

    @abstractmethod
    def _entry_body(self, bits: int, colour: int | None) -> Block:
        """Return the gate for word ← word ⊕ entry, in the colour's scale."""

    def position_oracle(self, colour: int | None = None) -> Query:
        """Return the gates of word ← word ⊕ f(i, c)."""
        if (colour, 0) not in self._queries:
            self._queries[colour, 0] = Query(
                "position", self._position_body(colour), relative=True, colour=_named(colour)
            )
        return self._queries[colour, 0]

    def entry_oracle(self, bits: int, colour: int | None = None) -> Query:
        """Return the gates of word ← word ⊕ entry: ``bits`` bits of magnitude, and a sign."""
        if (colour, bits) not in self._queries:
            self._queries[colour, bits] = Query(
                "entry", self._entry_body(bits, colour), colour=_named(colour)
            )
        return self._queries[colour, bits]

    def address_bits(self, colour: int | None) -> int:
        """Return the width of ``address``."""
        return self.index_bits + (self.colour_bits if colour is None else 0)

    def colour_runs(self) -> Iterable[tuple[int, int]]:
        """Return each colour, with the number of colours that it stands for in a count."""
        return ((colour, 1) for colour in range(self.colours))

    @cached_property
    def total_scale(self) -> float:
        """Σ_c ‖A_c‖, the normalisation of A's block encoding."""
        return float(self.scales.sum())

    @cached_property
    def has_one_scale(self) -> bool:
        """Whether all colours have the same largest entry."""
        return len(np.unique(self.scales)) == 1

    @cached_property
    def rows(self) -> RowAccess:
        """The same matrix, for the walk that reads it row by row."""
        return RowTables(self.to_sparse())

    def rows_with(self, weight: float, depths: Floats, steps: int) -> RowAccess:
        """Return the rows of weight·A − diag(depths). Every diagonal entry gets a slot, even 0."""
        entries, own = self.to_sparse().tocoo(), np.arange(self.n)
        places = np.append(entries.row, own), np.append(entries.col, own)
        values = np.append(weight * entries.data, -depths)
        return RowTables(sparse.csr_array((values, places), entries.shape), steps)

    def rounding_error(self, bits: int) -> float:
        """Return a bound on the operator norm of what rounding does to A: its largest row sum."""
        rounded = fixed_point.rounded(self.values, self.scales[:, None], bits)
        return float(np.abs(rounded - self.values).sum(axis=0).max())

    def to_sparse(self) -> sparse.csr_array:
        """Return the matrix that the oracle describes."""
        colours, rows = np.nonzero(self.values)
        places = (rows, self.partners[colours, rows])
        return sparse.csr_array((self.values[colours, rows], places), shape=(self.n, self.n))


class TableOracle(SparseOracle):
    """This oracle stores the entries off the diagonal of any real symmetric matrix in QROMs.

    It takes at most s + 1 colours for s nonzeros in a row.

    Args:
        colour_edges: Gives the colours of the entries above the diagonal, from their places.
    """

    def __init__(self, matrix: sparse.csr_array, colour_edges: EdgeColouring | None = None) -> None:
        upper = sparse.triu(matrix, k=1, format="coo")
        upper.eliminate_zeros()
        n = matrix.shape[0]
        colours = (colour_edges or _colour_edges)(n, upper.row, upper.col)
        shape = (colours.max(initial=-1) + 1, 2 ** bits_for(n))
        self._partners = np.tile(np.arange(shape[1]), (shape[0], 1))
        self._values = np.zeros(shape)
        for here, there in ((upper.row, upper.col), (upper.col, upper.row)):
            self._partners[colours, here] = there
            self._values[colours, here] = upper.data
        super().__init__(n, np.abs(self._values).max(axis=1))

    @classmethod
    def doubled(cls, antisymmetric: sparse.csr_array) -> "TableOracle":
        """Return the oracle of [[0, −K], [K, 0]], where both copies of an entry share a colour."""
        half, block = 2 ** bits_for(antisymmetric.shape[0]), antisymmetric.copy()
        block.resize((half, half))

        def colour_edges(n: int, rows: Integers, columns: Integers) -> Integers:
            edges, copies = np.unique(
                np.sort([rows, columns - half], 0), axis=1, return_inverse=True
            )
            return _colour_edges(half, *edges)[copies.ravel()]

        return cls(sparse.block_array([[None, -block], [block, None]], format="csr"), colour_edges)

    @property
    def partners(self) -> Integers:
        """f(i, c) at [c, i]."""
        return self._partners

    @property
    def values(self) -> Floats:
        """The entries at [c, i]."""
        return self._values

    def _position_body(self, colour: int | None) -> Block:
        words = self._partners[self._rows(colour)] ^ np.arange(2**self.index_bits)
        return table_of(words, self.address_bits(colour), self.index_bits)

    def _entry_body(self, bits: int, colour: int | None) -> Block:
        rows = self._rows(colour)
        words = fixed_point.to_words(self._values[rows], self.scales[rows, None], bits)
        return table_of(words, self.address_bits(colour), bits + 1)

    def _rows(self, colour: int | None) -> slice:
        return slice(None) if colour is None else slice(colour, colour + 1)


def _colour_edges(n: int, rows: Integers, columns: Integers) -> Integers:
    graph = rx.PyGraph()
    graph.add_nodes_from(range(n))
    graph.extend_from_edge_list(list(zip(rows.tolist(), columns.tolist(), strict=True)))
    if rx.is_bipartite(graph):
        methods = [rx.graph_bipartite_edge_color]
    else:
        methods = [rx.graph_misra_gries_edge_color]
        if len(rows) <= _GREEDY_EDGES:
            methods.append(rx.graph_greedy_edge_color)
    found = min((method(graph) for method in methods), key=lambda c: len(set(c.values())))
    return np.unique([found[edge] for edge in range(len(rows))], return_inverse=True)[1]


def _named(colour: int | None) -> int | str:
    return "any" if colour is None else colour
