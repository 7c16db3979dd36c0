import csv
import io

import numpy as np
import pytest

import largen
from largen.report.horizon import pair_up
from support import command, write


def horizons(*arguments):
    rows = csv.DictReader(io.StringIO(command("compare", *arguments, "--csv").stdout))
    return {(r["method"], r["against"]): [r[f"horizon_{name}"] for name in "AGD"] for r in rows}


def test_the_horizons_of_the_standard_case(paper):
    assert horizons(paper, "--where", "N=1") == {
        ("leading", "exact"): ["4.75", "0.75", "NaN"],
        ("hartree", "exact"): ["7.5", "2.0", "3.0"],
        ("z", "exact"): ["13.0", "2.75", "6.5"],
        ("gamma", "exact"): ["14.75", "2.75", "6.25"],
    }
    assert horizons(paper, "--where", "N=1", "--against", "z")["gamma", "z"] == [
        "11.75",
        "6.25",
        "10.25",
    ]


def test_the_table(paper):
    rows = [line.split() for line in command("compare", paper).stdout.splitlines()]
    assert ["z", "exact", "1", "13", "2.75", "6.5", "9"] in [row[:7] for row in rows]
    assert ["gamma", "exact", "100", ">", "end"] in [row[:5] for row in rows]
    assert horizons(paper, "--where", "N=100")["gamma", "exact"][0] == "inf"


def test_gamma_meets_z_only_where_there_is_no_exact_job():
    largen.run(
        write("method: [z, gamma]\nN: [1, 2]\ncases: [{}, {method: exact, N: 1}]\ntime: {end: 3}")
    )
    assert set(horizons("results/scan.h5", "--where", "N=1")) == {
        ("z", "exact"),
        ("gamma", "exact"),
    }
    assert set(horizons("results/scan.h5", "--where", "N=2")) == {("gamma", "z")}


@pytest.mark.parametrize("model", ["biquadratic", "quartic"])
def test_each_order_is_judged_by_the_next_where_there_is_no_exact_job(model):
    cases = "[{}, {method: exact, N: 8}, {method: [z, z3], N: 32}]"
    scan = f"model: {model}\nmethod: [leading, z, z2, z3, z4]\nN: [8, 16]\ncases: {cases}"
    results = largen.run(write(f"{scan}\ntime: {{end: 3}}"))
    pairs = pair_up(results, results)
    found = {*zip(pairs.jobs.N, pairs.jobs.method, pairs.references.method, strict=True)}
    assert found == {(8, method, "exact") for method in ("leading", "z", "z2", "z3", "z4")} | {
        (16, "z", "z2"),
        (16, "z2", "z3"),
        (16, "z3", "z4"),
    }


def test_the_horizons_of_z_against_z2():
    largen.run(write("method: [z, z2]\nN: [1, 16]\ntime: {end: 20, step: 0.25}"))
    for N, expected in ((1, ["7.5", "2.5", "4.75"]), (16, ["15.0", "7.5", "10.0"])):
        assert horizons("results/scan.h5", "--where", f"N={N}") == {("z", "z2"): expected}


def test_falling_back_on_gamma_against_z_is_said_in_one_line_and_never_in_the_csv():
    def caveats(*arguments):
        done = command(*arguments)
        return [text.count("too hopeful for G and D") for text in (done.stdout, done.stderr)]

    scan = "method: [z, gamma]\nN: [1, 2]\ne: [0.2, 0.3]\ntime: {end: 3}"
    scan, file = write(scan + "\ncases: [{}, {method: exact, N: 1}]"), "results/scan.h5"
    assert caveats("run", scan) == caveats("compare", file) == [1, 0]
    assert caveats("compare", file, "--csv") == caveats("plot", file, "--map") == [0, 1]
    assert caveats("compare", file, "--against", "z") == [0, 0]
    assert caveats("compare", file, "--where", "N=1") == [0, 0]


def test_comparisons_that_end_early():
    results = largen.run(write("method: [z, gamma]\ntime: {end: 40, step: 0.5}"))
    never = "results/scan.h5", "--threshold", "1e9"
    assert horizons(*never)["gamma", "z"] == [repr(results.t_reached[1].item())] * 3
    assert horizons(*never, "--against", "gamma")["z", "gamma"] == ["NaN"] * 3
    assert command("compare", *never, "--against", "gamma").stdout.count("> 26.5") == 3


def test_a_large_scan_fits_a_screen():
    done = command(
        "run", write("method: [z, gamma]\nN: {from: 1, to: 3000, step: 1}\nseries: [A, G]")
    )
    assert done.stdout.endswith("Next: largen compare results/scan.h5\n")
    summary = command("compare", "results/scan.h5").stdout.splitlines()
    assert len(summary) < 24
    assert max(map(len, summary)) < 100
    assert summary[-1].split()[:3] == ["gamma", "z", "3,000"]
    found = np.genfromtxt(
        io.StringIO(command("compare", "results/scan.h5", "--csv").stdout),
        names=True,
        delimiter=",",
    )
    assert (len(found), np.isnan(found["horizon_D"]).all()) == (3000, True)


def test_nothing_to_compare():
    largen.run(write("method: [leading, z3]"))
    message = command("compare", "results/scan.h5", expect=2).stderr
    assert "nothing to compare" in message
    assert "exact (or z4, for z3)" in message
