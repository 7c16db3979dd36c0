"""The O(N) field on a periodic lattice of spacing a, in a homogeneous Gaussian state with ⟨φ⟩ = 0.

H = a^d Σ_x [π²/2 + (∇φ)²/2 + m2 φ²/2 + λ(φ²)²/24N]. Energies are per volume and per N.
"""

from dataclasses import replace
from functools import partial

from largen.base.lattice import Lattice
from largen.base.model import Method, Model, Parameter, Quantity, StandIn
from largen.models.field import costs, state
from largen.models.quartic.description import QUARTIC

_HERE = "largen.models.field"
_ode = partial(Method, tolerance=1e-10, cost=costs.mean_field, batched=True, bounded=True)

FIELD = Model(
    name="field",
    lattice=Lattice(),
    couplings={
        name: replace(QUARTIC.couplings[name], default=default)
        for name, default in (("N", 4.0), ("lam", 1.0), ("m2", 1.0))
    },
    initial={
        "mass": Parameter(1.0, "mass in the frequencies of the modes at t = 0", positive=True),
        "temperature": Parameter(0.0, "temperature of the occupations at t = 0", least=0),
        "bump": Parameter(0.0, "height of a Gaussian added to the occupations", least=0),
        "bump_at": Parameter(0.0, "momentum at the middle of the bump"),
        "bump_width": Parameter(1.0, "standard deviation of the bump", positive=True),
    },
    stand_ins={
        "m2_eff": StandIn("m2", "mass squared at t = 0, with the tadpole", state.m2_eff, state.m2)
    },
    series={
        name: Quantity(f"{meaning}{', per volume' * (name != 'G')}", label)
        for name, (meaning, label) in QUARTIC.series.items()
    }
    | {"E_gradient": Quantity("gradient energy over N, per volume", r"$E_\mathrm{gradient}$")},
    spectra={
        "n_p": Quantity("occupation of the mode, sqrt(F K) - 1/2", "$n_p$"),
        "omega_p": Quantity("frequency of the mode, sqrt(K / F)", r"$\omega_p$"),
    },
    two_time={"W_p": Quantity("Wightman function of the mode", "p")},
    methods={
        "leading": _ode(f"{_HERE}.mean_field:solve_leading"),
        "hartree": _ode(f"{_HERE}.mean_field:solve_hartree"),
        "resummed": Method(
            f"{_HERE}.resummed:solve",
            1e-6,
            costs.resummed,
            shares_work=True,
            foreseen=True,
            forgets=True,
        ),
    },
    reference="resummed",
    compared=("G",),
    positive="G",
    depth=QUARTIC.depth,
)
