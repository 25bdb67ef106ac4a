"""Every oracle, on every basis state of its address and with a word that is not empty."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import circulant

from hu_quantum import InputError
from hu_quantum.circuits.data_loading.lookup import Qrom
from hu_quantum.circuits.data_loading.sparse_oracle import TableOracle
from hu_quantum.circuits.patterns import ZeroTest
from hu_quantum.circuits.public.computed_oracle import CirculantOracle
from hu_quantum.circuits.terms.diagonal import DiagonalTerm
from hu_quantum.operators.fixed_point import snap
from tests.references import signed_matrix
from tests.simulation import run_bits

BITS = 6


def answers(gate, **fixed):
    """What the gate adds to each possible word, for each address."""
    addresses, words = 2 ** gate.registers["address"], 2 ** gate.registers["word"]
    address, word = np.divmod(np.arange(addresses * words), words)
    fixed = {name: np.full_like(word, value) for name, value in fixed.items()}
    after = run_bits(gate, address=address, word=word, **fixed)
    assert np.array_equal(after["address"], address)
    assert not after["work"].any()
    added = (after["word"] ^ word).reshape(addresses, words)
    assert (added == added[:, :1]).all()
    return added[:, 0]


def decoded(words, scale):
    return (1 - 2 * (words >> BITS)) * (words & (2**BITS - 1)) * scale / (2**BITS - 1)


@given(st.lists(st.integers(0, 7), min_size=1, max_size=20), st.integers(0, 2), st.booleans())
def test_qrom(words, spare_bits, controlled):
    bits = max(1, (len(words) - 1).bit_length()) + spare_bits
    qrom = Qrom(np.array(words), bits, 3, controlled)
    assert answers(qrom, control=1).tolist() == words + [0] * (2**bits - len(words))
    assert answers(qrom, control=0).any() == (any(words) and not controlled)
    assert qrom.unrolled().count_ops() == qrom.cost.elementary()


def table_case(n):
    return TableOracle(sparse.csr_array(signed_matrix(n, n))), signed_matrix(n, n)


def circulant_case(bits, weights):
    first = np.zeros(2**bits)
    for offset, weight in weights.items():
        first[[offset, -offset]] = weight
    return CirculantOracle(bits, weights), circulant(first)


@pytest.mark.parametrize(
    "case",
    [
        *(table_case(n) for n in (2, 3, 8, 13)),
        circulant_case(2, {1: -1.0}),
        circulant_case(4, {1: 1.0, 6: -0.5, 4: 2.0}),
    ],
)
def test_position_and_entry_oracles_spell_out_the_matrix(case):
    oracle, matrix = case
    size = 2**oracle.index_bits
    rows, spelled = np.arange(size), np.zeros((size, size))
    any_position = answers(oracle.position_oracle()).reshape(-1, size)
    any_entry = answers(oracle.entry_oracle(BITS)).reshape(-1, size)
    for colour, scale in enumerate(oracle.scales):
        partners = answers(oracle.position_oracle(colour))
        words = answers(oracle.entry_oracle(BITS, colour))
        assert np.array_equal(partners[partners], rows)
        assert np.array_equal(partners, any_position[colour])
        assert np.array_equal(words, any_entry[colour])
        spelled[rows, partners] += decoded(words, scale)
    assert (any_position[oracle.colours :] == rows).all()
    assert not any_entry[oracle.colours :].any()
    error = spelled - np.pad(matrix, (0, size - len(matrix)))
    assert np.abs(error).max() <= np.abs(matrix).max() / (2**BITS - 1) / 2
    assert np.linalg.norm(error, 2) <= oracle.rounding_error(BITS) + 1e-12
    assert np.array_equal(oracle.to_sparse().toarray(), matrix)


@pytest.mark.parametrize(
    ("graph", "most"),
    [(nx.complete_graph(9), 9), (nx.karate_club_graph(), 18), (nx.grid_2d_graph(5, 5), 4)],
)
def test_colours_number_at_most_one_more_than_the_degree(graph, most):
    assert TableOracle(nx.to_scipy_sparse_array(graph, dtype=float)).colours <= most


def test_a_circulant_query_grows_with_log_n_and_needs_no_table():
    costs = [
        CirculantOracle(bits, {1: 1.0, 3: -1.0}).position_oracle().cost for bits in (10, 20, 40)
    ]
    toffolis = [cost.gates("qram")["toffoli"] for cost in costs]
    assert toffolis[2] - toffolis[1] == 2 * (toffolis[1] - toffolis[0]) > 0
    assert not costs[2].tables


def test_a_computed_oracle_must_be_a_matching():
    class Shift(CirculantOracle):
        def partner(self, colour, rows):
            return (rows + 1) % self.n

    with pytest.raises(InputError, match="no perfect matching"):
        Shift(3, {1: 1.0}).to_sparse()
    with pytest.raises(InputError, match="below half the ring"):
        CirculantOracle(3, {4: 1.0})


def test_diagonal_oracle_returns_d_and_counts_changed_cells():
    d = np.array([3.0, -1.0, 0.4, 2.2, 1.0])
    store = DiagonalTerm.holding(d).rounded(0, BITS)
    found = decoded(answers(store.oracle), store.scale)
    assert np.abs(found[:5] + store.centre - d).max() <= 2 / (2**BITS - 1) / 2
    assert not found[5:].any()
    assert store.writes_since(None) == 4
    d[2] = 0.9
    assert DiagonalTerm.holding(d).rounded(0, BITS).writes_since(store.words) == 1


def test_a_snapped_diagonal_fits_a_short_word_exactly():
    d = np.random.default_rng(0).uniform(-1, 2, 50)
    assert np.abs(snap(d, 0.1) - d).max() <= 0.05
    assert DiagonalTerm.holding(snap(d, 0.1)).rounded(0, 4).rounding_error() < 1e-12


@pytest.mark.parametrize("size", range(1, 12))
def test_zero_test(size):
    tested = np.arange(2**size)
    after = run_bits(ZeroTest(size), tested=tested)
    assert np.array_equal(after["target"], tested == 0)
    assert np.array_equal(after["tested"], tested)
    assert not after["work"].any()
