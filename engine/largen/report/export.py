"""`largen export`: tidy CSV, with a line for each job and time, and for spectra each mode."""

from collections.abc import Iterator, Sequence

import numpy as np

from largen.report import jobs, text
from largen.store.results import Results


def as_csv(results: Results, series: Sequence[str] = (), spectra: bool = False) -> Iterator[str]:
    """Jobs that have no numbers yet are left out."""
    names = jobs.stored_series(results, series, spectra)
    columns = "job", "method", *jobs.csv_columns(results), "status"
    by_mode = ("mode", "p", "multiplicity") if spectra else ()
    yield text.csv_line([*columns, "t", *by_mode, *names])
    modes = zip(*(getattr(results, name).tolist() for name in by_mode), strict=True)
    middles = [f"{text.csv_line(mode)}," for mode in modes] or [""]
    places = [f"{t!r},{middle}" for t in results.t.tolist() for middle in middles]
    results = jobs.with_numbers(results)
    for part in jobs.slices(results):
        some = results[part]
        heads = zip(*(getattr(some, name).tolist() for name in columns), strict=True)
        values = np.stack([getattr(some, name).reshape(len(some), -1) for name in names], axis=-1)
        for head, rows in zip(map(text.csv_line, heads), values, strict=True):
            lines = zip(places, map(text.csv_numbers, rows.tolist()), strict=True)
            yield "\n".join(f"{head},{place}{numbers}" for place, numbers in lines)
