"""Hamiltonian Updates for the SDP relaxation of binary quadratic problems.

``__init__.pyi`` lists the public names. They load on first use, so this import costs nothing.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
