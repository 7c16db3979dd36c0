"""The shape of the project: its imports, and its estimates of errors."""

import ast
import graphlib
import re
import sys

import pytest

from largen.models.registry import MODELS
from support import ROOT, command

PACKAGE = ROOT / "engine" / "largen"
# A part may import only from the layers before its own, and from itself.
LAYERS = [
    {"base"},
    {"spectral"},
    {"solvers"},
    {"models"},
    {"store"},
    {"config"},
    {"batch", "report", "solution", "energy_levels"},
    {"cli"},
    {"__main__"},
]


def imports():
    """For each module, by its name within the package, all that it imports."""
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        found = graph[".".join(path.relative_to(PACKAGE).with_suffix("").parts)] = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    del graph["__init__"]
    return graph


def test_imports_point_one_way():
    graph, depth = imports(), {part: k for k, layer in enumerate(LAYERS) for part in layer}
    ours = {
        name: {x.removeprefix("largen.") for x in found if x.startswith("largen.")} & graph.keys()
        for name, found in graph.items()
    }
    for name, targets in ours.items():
        part = name.split(".")[0]
        for target in (target.split(".")[0] for target in targets):
            assert target == part or depth[target] < depth[part], f"{name} imports {target}"
    graphlib.TopologicalSorter(ours).prepare()


def test_only_the_models_and_the_papers_figures_import_a_particular_model():
    particular = tuple(f"largen.models.{name}" for name in MODELS)
    users = {
        name for name, found in imports().items() if any(x.startswith(particular) for x in found)
    }
    assert {name for name in users if not name.startswith("models.")} == {"report.figures"}


@pytest.mark.parametrize(
    ("library", "home"), [("yaml", "config"), ("h5py", "store"), ("matplotlib", "report")]
)
def test_a_library_stays_in_its_part(library, home):
    users = {name.split(".")[0] for name, found in imports().items() if library in found}
    assert users == {home}


def test_random_jobs_of_every_kind_are_within_their_estimates():
    said = command(ROOT / "jobs" / "errors.py", 8, program=[sys.executable]).stdout
    assert len(re.findall(r"^\w+ +\d+ +\d+ +8 ", said, re.MULTILINE)) == 8


@pytest.mark.parametrize("seed", [13898, 18947])
def test_an_estimate_goes_by_the_mass_scale_and_not_by_the_unit(seed):
    """These ODEs are solved in a unit far from their scale. By it they seem 2.7 times too good."""
    said = command(ROOT / "jobs" / "errors.py", 1, seed, "ode", program=[sys.executable]).stdout
    assert re.search(r"^ode +1 +1 +1 ", said, re.MULTILINE)
