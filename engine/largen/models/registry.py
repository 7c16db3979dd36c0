"""The models by name, and their names for things. A solver is loaded only when it is used."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from largen.base import inputs
from largen.base.errors import InputError, unknown
from largen.base.lattice import Lattice
from largen.base.model import Model
from largen.models.biquadratic.description import BIQUADRATIC
from largen.models.field.description import FIELD
from largen.models.quartic.description import QUARTIC

DEFAULT = BIQUADRATIC
MODELS = {model.name: model for model in (BIQUADRATIC, QUARTIC, FIELD)}


def model_named(spelling: object, lattice: Mapping[str, Any] | None = None) -> Model:
    name = str(spelling).strip().casefold()
    if name not in MODELS:
        raise unknown("model", spelling, MODELS)
    return MODELS[name] if lattice is None else on_lattice(MODELS[name], lattice)


def on_lattice(model: Model, settings: Mapping[str, Any]) -> Model:
    """With these settings laid over those of its lattice."""
    old = asdict(lattice_of(model))
    if not isinstance(settings, Mapping):
        raise InputError(f'lattice must be a mapping like {{"sites": 64}}, not {settings!r}')
    return replace(model, lattice=inputs.lattice(old | dict(settings)))


def lattice_of(model: Model, key: str = "lattice") -> Lattice:
    """Which it must have, for `key` to have a meaning."""
    if model.lattice is None:
        raise foreign(model, "key", key, lambda other: [key] if other.lattice else [])
    return model.lattice


def mode_numbers(model: Model, values: Any) -> tuple[int, ...]:
    count, modes = len(lattice_of(model, "modes").k), inputs.numbers("modes", values).ravel()
    for mode in modes[~np.isin(modes, range(count))]:
        raise InputError(f"modes must be whole numbers from 0 to {count - 1}, not {mode:g}")
    return tuple(dict.fromkeys(modes.astype(int).tolist()))


def foreign(
    model: Model,
    kind: str,
    name: object,
    names_of: Callable[[Model], Collection[str]],
    known: Iterable[str] = (),
) -> InputError:
    """The error for a name that `model` lacks. It says whose the name is, or what was meant."""
    owners = [other.name for other in MODELS.values() if name in names_of(other)]
    if not owners:
        return unknown(kind, name, [*names_of(model), *known])
    choice = f" Choose from {', '.join(names_of(model))}." if names_of(model) else ""
    return InputError(
        f'the {kind} "{name}" belongs to the model {" or ".join(owners)}, and this is '
        f"{model.name}.{choice}"
    )


def method_name(model: Model, spelling: object) -> str:
    """The model's name for a method as people write it: Gamma, Γ, z_volterra."""
    name = str(spelling).strip().casefold().replace("γ", "gamma").replace("_", "-")
    if name not in model.methods:
        known = any(name in other.methods for other in MODELS.values())
        raise foreign(model, "method", name if known else spelling, lambda other: other.methods)
    return name


def series_names(model: Model, spellings: Iterable[object]) -> tuple[str, ...]:
    """These series, or "all", in the model's order."""
    every, chosen = model.in_time, set[str]()
    for spelling in spellings:
        word = str(spelling).strip().casefold()
        if not (found := [name for name in every if word in ("all", name.casefold())]):
            raise foreign(model, "series", spelling, lambda other: other.in_time)
        chosen.update(found)
    return tuple(name for name in every if name in chosen)


def parameter_key(
    model: Model, key: str, initial: bool, given: Collection[str], known: Iterable[str] = ()
) -> str:
    """The model's name for a key under or beside `initial`, which follows those `given`."""

    def keys_of(other: Model) -> list[str]:
        keys = other.keys(initial)
        return [key] if other is not model and other.spelled(key) in keys else keys

    name = model.spelled(key)
    if not initial and name in model.keys(initial=True):
        raise InputError(f'unknown key "{key}" here. It belongs under "initial".')
    if name not in model.keys(initial):
        if not initial and any(key in other.keys(initial=True) for other in MODELS.values()):
            raise foreign(model, "key", key, lambda other: other.keys(initial=True))
        raise foreign(model, "key", key, keys_of, known)
    if name in given:
        raise InputError(f'repeated key "{key}", which is also spelled "{name}"')
    if (rival := model.rival(name)) in given:
        first, second = (name, rival) if name in model.stand_ins else (rival, name)
        raise InputError(f'give "{first}" or "{second}", not both: each fixes the other')
    return name
