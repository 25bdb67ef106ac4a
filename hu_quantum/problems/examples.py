"""Built-in MaxCut instances."""

from hu_quantum.errors import check_choice
from hu_quantum.problems.problem import Problem


def example(name: str) -> Problem:
    """Return a built-in MaxCut instance: ``florentine``, ``karate`` or ``paw``."""
    import networkx as nx

    graphs = {
        "florentine": nx.florentine_families_graph,
        "karate": nx.karate_club_graph,
        "paw": lambda: nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3)]),
    }
    check_choice("example", name, graphs)
    return Problem.maxcut(graphs[name]())
