"""`z` and `gamma`: the paper's two ways to the corrections of order h = 1/N.

Its kernels are sums of products u(t)v(t′), so its integral equations are exactly these ODEs.
The real modes a₁…a₄ make up D, the complex d₁…d₄ are the response of f to them, and f₁ and A₁
are the corrections to f and A. The two methods differ only in the equation for A.
"""

from functools import partial

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.jit import inline, kernel
from largen.base.model import Model
from largen.models.biquadratic.ode import couplings, ode_system
from largen.models.gaussian import initial_mode
from largen.solvers.ode import system
from largen.solvers.ode.solver import solver
from largen.spectral.lanes import Lanes, dot, load, load_complex, mean, store, uniform

_A, _A1, _MODES, _F, _F1, _RESPONSES = 0, 1, 2, 6, 8, 10


def start(model: Model, cases: Cases) -> Array:
    f, g = initial_mode(cases["G"], cases["Gdot"]), initial_mode(cases["D"], cases["Ddot"])
    A, zero, d = np.array([cases["A"], cases["Adot"]]), np.zeros(f.shape), f.conj() / np.sqrt(2)
    modes, responses = (g.real, g.imag, zero, zero), (0j * zero, 0j * zero, d, 1j * d)
    return system.start_array(A, zero, *modes, f, -f / 2, *responses)


@inline
def fluctuations(y: Array) -> tuple[Lanes, Lanes, Lanes]:
    """D = Σa²,  C = Σa·2Re(f*d),  Q₁ = 2Re(f*f₁) + Σ|d|²."""
    f = load_complex(y, (_F,))
    D, C, Q1 = uniform(0.0), uniform(0.0), 2 * dot(f, load_complex(y, (_F1,)))
    for k in range(4):
        a, d = load(y, (_MODES + k,)), load_complex(y, (_RESPONSES + 2 * k,))
        D, C, Q1 = D + a * a, C + a * (2 * dot(f, d)), Q1 + dot(d, d)
    return D, C, Q1


@inline
def accelerate_modes(y: Array, constants: Array, out: Array) -> tuple[Lanes, Lanes, float]:
    """The equations of all but A and A₁. Returns |f|², AQ₁ + C, which drives them, and ω².

    f̈ = −ω²f                       ä = −e²(Qa + 2A Re(f*d))
    d̈ = −ω²d − 2e²Aaf              f̈₁ = −ω²f₁ − e²[(D + 2AA₁)f + 2AΣad]
    """
    e2, m2, _ = couplings(constants)
    A, A1 = load(y, (_A,)), load(y, (_A1,))
    f, f1 = load_complex(y, (_F,)), load_complex(y, (_F1,))
    D, C, Q1 = fluctuations(y)
    Q = dot(f, f)
    restoring, coupling = -m2 - e2 * A * A, -2 * e2 * A
    f1_force = restoring * f1 + (coupling * A1 - e2 * D) * f
    for k in range(4):
        a, d = load(y, (_MODES + k,)), load_complex(y, (_RESPONSES + 2 * k,))
        store(out, (_MODES + k,), coupling * dot(f, d) - e2 * Q * a)
        store(out, (_RESPONSES + 2 * k,), restoring * d + coupling * a * f)
        f1_force += coupling * a * d
    store(out, (_F,), restoring * f)
    store(out, (_F1,), f1_force)
    return Q, A * Q1 + C, -mean(restoring)


@kernel(system.ACCELERATE)
def accelerate_z(y: Array, constants: Array, out: Array) -> float:
    """Ä = −e²QA and Ä₁ = −e²(QA₁ + AQ₁ + C)."""
    Q, drive, omega2 = accelerate_modes(y, constants, out)
    e2, _, _ = couplings(constants)
    store(out, (_A,), -e2 * Q * load(y, (_A,)))
    store(out, (_A1,), -e2 * (Q * load(y, (_A1,)) + drive))
    return omega2


@kernel(system.ACCELERATE)
def accelerate_gamma(y: Array, constants: Array, out: Array) -> float:
    """Ä = −e²[QA + h(AQ₁ + C)], and A₁ stays zero."""
    Q, drive, omega2 = accelerate_modes(y, constants, out)
    e2, _, h = couplings(constants)
    store(out, (_A,), -e2 * (Q * load(y, (_A,)) + h * drive))
    store(out, (_A1,), uniform(0.0))
    return omega2


@kernel(system.OBSERVE)
def observe(y: Array, rate: Array, constants: Array, out: Array) -> None:
    """A + hA₁, G = Q + hQ₁, D, and the energy of eq:energyZ or eq:energyG."""
    e2, m2, h = couplings(constants)
    A, A1, f = load(y, (_A,)), load(y, (_A1,)), load_complex(y, (_F,))
    Adot, A1dot, fdot = load(rate, (_A,)), load(rate, (_A1,)), load_complex(rate, (_F,))
    D, C, Q1 = fluctuations(y)
    D_kinetic, _, P1 = fluctuations(rate)
    Q = dot(f, f)
    parts = (
        0.5 * Adot * Adot + h * Adot * A1dot,
        0.5 * (dot(fdot, fdot) + h * P1),
        0.5 * (m2 + e2 * A * A) * (Q + h * Q1) + h * e2 * A * A1 * Q,
        0.5 * h * D_kinetic,
        0.5 * h * e2 * D * Q,
        h * e2 * A * C,
    )
    system.store_series(out, (A + h * A1, Adot + h * A1dot, Q + h * Q1, D), parts)


# W_G = f f′*, and W_D = u u′* + v v′* with u = a₁ + ia₂ and v = a₃ + ia₄.
_system = partial(
    ode_system, start, observe=observe, slow=_F, wightman=lambda _: [[_F], [_MODES, _MODES + 2]]
)
solve_z = solver(_system(accelerate=accelerate_z, only_observed=("N",)))
solve_gamma = solver(_system(accelerate=accelerate_gamma))
