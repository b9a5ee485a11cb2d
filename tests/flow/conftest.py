import pytest

from flow.helpers import phasediagram, span


@pytest.fixture(scope="session")
def moran_plane():
    """Figure 3's window, widened to hold the cusp and the Bogdanov-Takens point."""
    return phasediagram(N=12000, grid={"c": span(0.02, 3.2, 14), "u": span(1e-6, 0.3, 13)})
