"""What users have added to a results file, and its way into the next one."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

# The two ends of a dimension scale's link hold addresses, which mean nothing in another file.
_LINKS = ("DIMENSION_LIST", "REFERENCE_LIST")


def _objects(file: h5py.File) -> list[Any]:
    """Under each of their names, since users may give one of our data sets a second."""
    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    return [file, *(file[name] for name, link in links.items() if isinstance(link, h5py.HardLink))]


def misfits(file: h5py.File, ours: Collection[str], changed: Mapping[str, str]) -> Iterator[str]:
    """The additions that a file with these `changed` scales has no place for, and why.

    A data set goes by a scale if it is attached to it. With no scale of its own, it is also taken
    to if its length says so: that of its first axis for the jobs, and of its last for the times.
    """
    for item in _objects(file):
        kinds = [item.attrs.get_id(name).dtype for name in item.attrs if name not in _LINKS]
        is_data = isinstance(item, h5py.Dataset)
        if not all(map(_can_move, [*kinds, item.dtype] if is_data else kinds)):
            yield f"{item.name}, whose references cannot be moved to a new file"
        if not is_data or item.name[1:] in ours or not item.shape:
            continue
        for scale, what in changed.items():
            axis = 0 if scale == "job" else item.ndim - 1
            attached = any(file[scale] in dimension.values() for dimension in item.dims)
            unnamed = not (len(item.dims[axis]) or item.is_scale)
            if attached or (unnamed and item.shape[axis] == len(file[scale])):
                yield f"{item.name}, which goes by the {what}, and this run changes those"
                break


def _can_move(kind: np.dtype[Any]) -> bool:
    """References to whole objects can be made again, unless they lie inside another type."""
    return h5py.check_ref_dtype(kind) is h5py.Reference or not _has_references(kind)


def _has_references(kind: Any) -> bool:
    if not isinstance(kind, np.dtype):
        return False
    inner = [kind[name] for name in kind.names or ()] + [h5py.check_vlen_dtype(kind)]
    return bool(h5py.check_ref_dtype(kind.base)) or any(map(_has_references, inner))


def copy(old: h5py.File, new: h5py.File, ours: Collection[str], on_root: Collection[str]) -> None:
    """Give `new` all of `old` but the data sets that are `ours`, and our attributes `on_root`."""
    for name in old.keys() - ours:
        if isinstance(link := old.get(name, getlink=True), h5py.HardLink):
            old.copy(name, new, without_attrs=True)
        else:
            new[name] = link
    pairs = [(item, new[item.name]) for item in _objects(old) if item.name in new]
    for source, target in pairs:
        for name in source.attrs.keys() - _LINKS - set(on_root if source == old else ()):
            attribute = source.attrs.get_id(name)
            value = _moved(source.attrs[name], attribute.dtype, old, new)
            target.attrs.create(name, value, dtype=h5py.Datatype(attribute.get_type().copy()))
    for source, target in pairs:
        if isinstance(source, h5py.Dataset):
            if h5py.check_ref_dtype(source.dtype):
                target[()] = _moved(source[()], source.dtype, old, new)
            for was, now in zip(source.dims, target.dims, strict=True):
                for scale in (new[scale.name] for scale in was.values()):
                    if scale not in now.values():
                        now.attach_scale(scale)


def _moved(value: Any, kind: np.dtype[Any], old: h5py.File, new: h5py.File) -> Any:
    if not h5py.check_ref_dtype(kind):
        return value
    return np.frompyfunc(lambda ref: new[old[ref].name].ref if ref else ref, 1, 1)(value)


class Permissions:
    """Who may do what with a file: its owner, group, mode and access lists."""

    def __init__(self, path: Path) -> None:
        self._status, self._extended = path.stat(), {}
        with suppress(OSError, AttributeError):  # not every system has extended attributes
            self._extended = {name: os.getxattr(path, name) for name in os.listxattr(path)}

    def give(self, descriptor: int) -> None:
        """As far as this user and this file system allow."""
        for owner in (-1, self._status.st_uid):
            with suppress(OSError):
                os.fchown(descriptor, owner, self._status.st_gid)
        for name, value in self._extended.items():
            with suppress(OSError):
                os.setxattr(descriptor, name, value)
        with suppress(OSError):
            os.fchmod(descriptor, self._status.st_mode & 0o7777)
