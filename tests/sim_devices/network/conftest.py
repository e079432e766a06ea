import pytest

from tests.support import ROOT


@pytest.fixture
def village(tmp_path):
    """Writes the example feeder with more lines before its voltage bases, and gives its path."""

    def written(*more, replace=("", "")):
        text = (ROOT / "examples" / "village.dss").read_text().replace(*replace)
        path = tmp_path / "village.dss"
        path.write_text(text.replace("! Houses take", "\n".join([*more, "! Houses take"])))
        return path

    return written
