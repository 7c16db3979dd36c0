"""What the keys of a configuration mean. Every one is checked before any work starts."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from largen.base import inputs, model
from largen.base.errors import InputError, unknown
from largen.config import axes, document
from largen.config.axes import Axis, items, mapping, text
from largen.config.document import Node, at
from largen.models.registry import METHODS, method_name

_CASE_KEYS = ("method", *model.COUPLINGS, "initial", "tolerance", "check", "memory", "exact")
_FILE_KEYS = ("cases", "time", "series", "two_time", "output")
_SERIES = {name.casefold(): name for name in model.SERIES}


@dataclass
class Block:
    """One Cartesian product of jobs: the top of the file, or that under an entry of `cases`."""

    where: str
    axes: dict[str, Axis]
    methods: tuple[str, ...] = ()
    tolerances: dict[str, float] = field(default_factory=dict)
    check: bool = True
    memory: float | None = None
    ranks: int = 1

    def tolerance(self, method: str) -> float:
        return self.tolerances.get(method, METHODS[method].tolerance)

    def apply(self, key: str, node: Node) -> None:
        match key:
            case "method":
                self.methods = tuple(dict.fromkeys(_method(item) for item in items(key, node)))
            case "initial":
                given = mapping(key, node, inputs.INITIAL_KEYS)
                for name, child in given.items():
                    with at(child.key_where):
                        inputs.require_one_speed(list(given)[: list(given).index(name) + 1])
                        rival = {"energy": "Adot", "Adot": "energy"}.get(name)
                        self.axes = {k: axis for k, axis in self.axes.items() if k != rival}
                        self.axes[name] = axes.axis(name, child)
            case "tolerance":
                by_method = (
                    node.value if isinstance(node.value, dict) else dict.fromkeys(METHODS, node)
                )
                given_tolerances: dict[str, float] = {}
                for name, child in by_method.items():
                    with at(child.key_where):
                        if method_name(name) in given_tolerances:
                            raise InputError(f'repeated key "{name}"')
                        given_tolerances[method_name(name)] = inputs.tolerance(text(key, child))
                self.tolerances = self.tolerances | given_tolerances
            case "check":
                self.check = inputs.switch(key, text(key, node))
            case "memory":
                self.memory = inputs.memory(text(key, node))
            case "exact":
                for name, child in mapping(key, node, ("ranks",)).items():
                    with at(child.key_where):
                        self.ranks = inputs.whole(name, text(name, child))
            case _:
                self.axes = self.axes | {key: axes.axis(key, node)}


@dataclass
class Config:
    top: Block
    output: Path | None = None
    cases: Node | None = None
    time: dict[str, float] = field(default_factory=lambda: {"end": 25.0, "step": 0.1})
    two_time_step: float | None = None
    series: tuple[str, ...] = tuple(model.SERIES)
    where: dict[str, str] = field(default_factory=dict)  # of the keys that were given
    blocks: list[Block] = field(default_factory=list)
    layers: list[Node] = field(default_factory=list)  # the file, and each --set

    def apply(self, key: str, node: Node) -> None:
        self.where[key] = node.key_where
        match key:
            case "cases":
                self.cases = node
            case "time":
                for name, child in mapping(key, node, self.time).items():
                    with at(child.key_where):
                        self.time[name] = inputs.positive(name, text(name, child))
            case "two_time" if str(node.value).casefold() in ("false", "off", "no", "null", "~"):
                self.two_time_step = None
            case "two_time":
                if not (given := mapping(key, node, ("step",))):
                    raise InputError("two_time needs a step, like {step: 0.5}")
                with at(given["step"].key_where):
                    self.two_time_step = inputs.positive("step", text("step", given["step"]))
            case "series":
                chosen = {name for item in items(key, node) for name in _series(item)}
                self.series = tuple(name for name in model.SERIES if name in chosen)
            case "output":
                self.output = Path(text(key, node))
            case _:
                self.top.apply(key, node)

    def expand_cases(self) -> list[Block]:
        blocks = [self.top]
        if self.cases is not None:
            with at(self.cases.key_where):
                blocks = [self._case(entry) for entry in items("cases", self.cases)]
        for block in blocks:
            if not block.methods:
                with at(block.where):
                    raise InputError(f'"method" is missing. Choose from {", ".join(METHODS)}.')
        return blocks

    def _case(self, entry: Node) -> Block:
        block = replace(self.top, where=entry.where)
        with at(entry.where):
            given = _top_level("an entry of cases", entry)
        for key, node in given.items():
            with at(node.key_where):
                if key in _FILE_KEYS:
                    raise InputError(f'"{key}" belongs to the whole file, not to one of the cases')
                block.apply(key, node)
        return block


def read_config(path: Path, settings: Iterable[str] = ()) -> Config:
    """The file at `path`, with `settings` such as "initial.G=0.4" laid over its top level."""
    root = document.read(path)
    defaults = {name: axes.single(value, root.where) for name, value in model.STANDARD.items()}
    config = Config(Block(root.where, defaults))
    config.layers = [root, *map(_setting, settings)]
    for layer in config.layers:
        with at(layer.where):
            if not layer.value:
                raise InputError(
                    'the file is empty. It needs at least a line like "method: gamma".'
                )
            given = _top_level("a configuration", layer)
        for key, node in given.items():
            with at(node.key_where):
                config.apply(key, node)
    config.blocks = config.expand_cases()
    return config


def _top_level(name: str, node: Node) -> dict[str, Node]:
    for key, child in node.value.items() if isinstance(node.value, dict) else ():
        for parent, keys in (("initial", inputs.INITIAL_KEYS), ("time", ("end", "step"))):
            if key in keys:
                with at(child.key_where):
                    raise InputError(f'unknown key "{key}" here. It belongs under "{parent}".')
    return mapping(name, node, _CASE_KEYS + _FILE_KEYS)


def _setting(setting: str) -> Node:
    where = f"--set {setting}"
    path, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"{where}: write it as KEY=VALUE, like initial.G=0.4")
    node = document.parse(value, where, numbered=False)
    for key in reversed(path.split(".")):
        node = Node({key.strip(): replace(node, key_where=where)}, where)
    return node


def _method(node: Node) -> str:
    with at(node.where):
        return method_name(text("method", node))


def _series(node: Node) -> tuple[str, ...]:
    with at(node.where):
        name = text("series", node).strip().casefold()
        if name != "all" and name not in _SERIES:
            raise unknown("series", node.value, model.SERIES)
        return tuple(model.SERIES) if name == "all" else (_SERIES[name],)
