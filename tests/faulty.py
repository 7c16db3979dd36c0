"""The command, with methods that go wrong. `python -m faulty run …` runs it."""

from largen.base.model import Method
from largen.cli import main
from largen.models.biquadratic import costs
from largen.models.biquadratic.description import METHODS


def picky(task, outcome, supervisor):
    """`leading`, unless a case has N = 13."""
    from largen.models.biquadratic.leading import solve

    if (task.cases["N"] == 13).any():
        raise RuntimeError("unlucky")
    solve(task, outcome, supervisor)


def lopsided(task, outcome, supervisor):
    """`exact`, but for N = 13 all ranks of a team raise, and for N = 14 only the last one."""
    from largen.models.biquadratic.exact.refinement import solve

    if task.cases["N"][0] == 13 or (task.cases["N"][0] == 14 and task.team.rank):
        raise RuntimeError("unlucky")
    solve(task, outcome, supervisor)


if __name__ == "__main__":
    METHODS["leading"] = Method("faulty:picky", 1e-10, costs.modes, batched=True)
    METHODS["exact"] = Method("faulty:lopsided", 1e-6, costs.exact, shares_work=True)
    raise SystemExit(main())
