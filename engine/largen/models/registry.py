"""The methods by name. Light to import: a solver is loaded only when it is used."""

from collections.abc import Callable
from dataclasses import dataclass

from largen.base.arrays import Array, Cases
from largen.base.errors import unknown
from largen.models.biquadratic import costs


@dataclass(frozen=True)
class Method:
    solver: str  # "module:name" of a function (Task, Outcome, Supervisor) -> None
    tolerance: float
    cost: Callable[[Cases, Array, float], costs.Cost]  # of each case, from times and tolerance
    batched: bool = False  # whether a chunk of a scan may hold many jobs, as cheap ones should
    shares_work: bool = False  # whether threads and ranks can share one job


METHODS = {
    "leading": Method("largen.models.biquadratic.leading:solve", 1e-10, costs.modes, batched=True),
    "hartree": Method("largen.models.biquadratic.hartree:solve", 1e-10, costs.modes, batched=True),
    "z": Method("largen.models.biquadratic.corrected:solve_z", 1e-10, costs.modes, batched=True),
    "gamma": Method(
        "largen.models.biquadratic.corrected:solve_gamma", 1e-10, costs.modes, batched=True
    ),
    "z-volterra": Method("largen.models.biquadratic.volterra:solve_z", 1e-8, costs.two_time),
    "gamma-volterra": Method(
        "largen.models.biquadratic.volterra:solve_gamma", 1e-8, costs.two_time
    ),
    "resummed": Method("largen.models.biquadratic.resummed:solve", 1e-8, costs.two_time),
    "exact": Method(
        "largen.models.biquadratic.exact.refinement:solve", 1e-6, costs.exact, shares_work=True
    ),
}


def method_name(spelling: object) -> str:
    """The registry's name for a method as people write it: Gamma, Γ, z_volterra."""
    name = str(spelling).strip().casefold().replace("γ", "gamma").replace("_", "-")
    if name not in METHODS:
        raise unknown("method", spelling, METHODS)
    return name
