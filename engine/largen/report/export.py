"""`largen export`: tidy CSV, with a line for each job and time."""

from collections.abc import Iterator, Sequence

import numpy as np

from largen.report import jobs, text
from largen.store.results import Results


def as_csv(results: Results, series: Sequence[str] = ()) -> Iterator[str]:
    """Jobs that have no numbers yet are left out."""
    names = jobs.stored_series(results, series)
    columns = "job", "method", *jobs.csv_columns(results), "status"
    yield text.csv_line([*columns, "t", *names])
    results = jobs.with_numbers(results)
    for part in jobs.slices(results):
        some = results[part]
        heads = zip(*(getattr(some, name).tolist() for name in columns), strict=True)
        values = np.stack([getattr(some, name) for name in names], axis=-1)
        for head, rows in zip(map(text.csv_line, heads), values, strict=True):
            lines = np.column_stack([results.t, rows]).tolist()
            yield "\n".join(f"{head},{text.csv_numbers(line)}" for line in lines)
