"""A configuration written out again, with its overrides and defaults, for the results file."""

from typing import Any

import yaml

from largen.base import inputs, model
from largen.config.keys import Config
from largen.models.registry import METHODS

# With no resolvers, text is written without quotes, as it was typed.
_BASE = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_DUMPER: Any = type("Dumper", (_BASE,), {"yaml_implicit_resolvers": {}})


def as_run(config: Config) -> str:
    """YAML that gives the same run."""
    layers, top = [layer.plain() for layer in config.layers], config.top
    standard = {name: f"{value:g}" for name, value in model.STANDARD.items()}
    given = {key: value for layer in layers for key, value in layer.items()}
    initial = standard | {k: v for layer in layers for k, v in layer.get("initial", {}).items()}
    given |= {name: given.get(name, standard[name]) for name in model.COUPLINGS}
    given["initial"] = {key: initial[key] for key in inputs.INITIAL_KEYS if key in top.axes}
    given["time"] = {key: repr(value) for key, value in config.time.items()}
    given["tolerance"] = {name: repr(top.tolerance(name)) for name in METHODS}
    return yaml.dump(given, None, _DUMPER, default_flow_style=None, sort_keys=False)
