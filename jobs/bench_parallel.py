"""What a second core buys: for a farm of uneven jobs, and for one large wavefunction.

Times are those of the whole command, start-up included, and the best of two.
"""

import tempfile
from pathlib import Path

from measure import error, heading, largen_command

import largen
from largen.models.biquadratic.description import BIQUADRATIC

SERIES = BIQUADRATIC.series
FARM = """
method: exact
N: [1, 2, 4, 8, 32, 128]
e: [0.2, 0.4, 0.6]
initial: {Adot: [0.5, 1]}
time: {end: 60}
tolerance: 1e-7
"""
LARGE = Path(__file__).parents[1] / "configs" / "exact-large.yaml"


def timed(config: Path, output: Path, *options: object, ranks: int = 1) -> float:
    arguments = "run", config, "-o", output, "--overwrite", *options
    return min(largen_command(*arguments, ranks=ranks)[0] for _ in range(2))


def main(folder: Path) -> None:
    heading("a second core")
    config, serial, shared = folder / "farm.yaml", folder / "serial.h5", folder / "shared.h5"
    config.write_text(FARM)
    one, two = timed(config, serial), timed(config, shared, ranks=2)
    seconds = largen.load(serial).seconds
    print(f"{len(seconds)} exact jobs of {seconds.min():.1f} to {seconds.max():.1f} s: {one:.1f} s")
    print(f"  on 2 ranks: {two:.1f} s, {one / two:.2f} times as fast")

    one = timed(LARGE, serial)
    print(f"{LARGE.name}: {one:.1f} s")
    for how, options, ranks in (("threads", ("--threads", 2), 1), ("ranks", (), 2)):
        two = timed(LARGE, shared, *options, ranks=ranks)
        apart = error(largen.load(shared), largen.load(serial), SERIES)
        print(f"  on 2 {how}: {two:.1f} s, {one / two:.2f} times as fast, differs by {apart:.0e}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
