import warnings

import pytest

from hu_quantum import read


@pytest.fixture
def read_as(tmp_path):
    """Save text or bytes under a name, and read it. Notices stay on the problem."""

    def run(name, contents, **options):
        path = tmp_path / name
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return read(path, **options)

    return run
