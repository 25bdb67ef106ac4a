"""Built-in graphs.

``florentine`` and ``karate`` are networkx's copies of published data: the marriages between
Florentine families in Breiger and Pattison, Social Networks 8, 215 (1986), and the weighted
friendships in Zachary, Journal of Anthropological Research 33, 452 (1977).
"""

from hu_quantum.errors import check_choice
from hu_quantum.problems.entries import Sense
from hu_quantum.problems.objects import to_entries
from hu_quantum.problems.problem import Problem, build, emit_warnings

_CREDITS = {
    "florentine": "Breiger and Pattison 1986, from networkx",
    "karate": "Zachary 1977, from networkx",
    "paw": "a triangle with a pendant vertex",
}


def example(name: str, *, problem: str | None = None, sense: Sense | None = None) -> Problem:
    """Return a built-in graph.

    Args:
        name: ``florentine``, ``karate`` or ``paw``.
        problem: The kind of problem to pose on it; by default ``maxcut``.
        sense: ``min`` or ``max``; by default that of the kind.

    Returns:
        The problem, whose ``source`` credits the data.

    Raises:
        InputError: If the name, the kind or the sense is unknown.

    Example:
        >>> hq.example("karate").n
        34
    """
    import networkx as nx

    check_choice("example", name, _CREDITS)
    graph = {
        "florentine": nx.florentine_families_graph,
        "karate": nx.karate_club_graph,
        "paw": lambda: nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3)]),
    }[name]()
    origin = f"example {name} ({_CREDITS[name]}): "
    return emit_warnings(build(to_entries(graph, "maxcut"), problem, sense, origin))
