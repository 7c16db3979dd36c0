"""One time step: a symmetric product of kicks and drifts."""

from largen.models.biquadratic.exact.wave import Wave
from largen.solvers import splitting
from largen.solvers.splitting import DRIFTS, KICKS
from largen.solvers.team import Team

ORDER = splitting.ORDER


def step(wave: Wave, dt: float, mean_xi: float, stiffening: float, team: Team) -> None:
    operations = [wave.kick(KICKS[0] * dt, mean_xi, stiffening)]
    for drift, kick in zip(DRIFTS, KICKS[1:], strict=True):
        operations += wave.drift(drift * dt), wave.kick(kick * dt, mean_xi, stiffening)
    wave.apply(operations, team)
