import pytest

import largen
from support import ROOT


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    """The paper's study, with outputs every 0.25."""
    output = tmp_path_factory.mktemp("paper") / "paper.h5"
    largen.run(ROOT / "configs" / "paper.yaml", output=output, set=["time.step=0.25"])
    return output
