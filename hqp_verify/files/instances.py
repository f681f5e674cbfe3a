"""Saved instances: a directory whose pools and counts `decode` reads (docs/formats.md)."""

from __future__ import annotations

import csv
import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.designs import fits_in_text, write_pools
from hqp_verify.files.grid.arrays import read_array
from hqp_verify.files.output import write_table
from hqp_verify.files.roles.cells import numbered
from hqp_verify.model.arrays import Integers
from hqp_verify.model.design import Design, as_design, as_histograms
from hqp_verify.model.instances import OF_AN_INSTANCE, Instance, instance_of
from hqp_verify.model.measurements.noise import GAUSSIAN
from hqp_verify.model.model import checked_model
from hqp_verify.model.options import stored
from hqp_verify.model.priors import Groups
from hqp_verify.runtime.results import JsonObject
from hqp_verify.runtime.storage import PathLike, check_replaceable, read_versioned, write_text

FORMAT = "hqp-verify instance"
VERSION = 6
_FILES = "counts.csv", "truth.csv", "instance.json"
_POOLS = "pools.csv", "pools.npz"


def save_instance(instance: Instance, directory: PathLike) -> tuple[Path, Path]:
    """Write an instance as files. The command `decode` reads them, unless they hold levels.

    Parameters
    ----------
    instance
        From `random_instance`.
    directory
        It is made if need be. An instance that was saved there is replaced, but no other file is.

    Returns
    -------
    tuple of Path
        The files of its pools and of its counts.

    Examples
    --------
    >>> _ = hqp.save_instance(hqp.random_instance(20, "1,1", 0.5), "saved")
    >>> hqp.load_instance("saved").A.shape
    (10, 20)
    """
    folder, categories = Path(directory), numbered(len(instance.pi), prefix="c")
    check_folder(folder)
    pools = write_pools(folder, instance.A, None)
    model, results = instance.model, instance.h.reshape(len(instance.h), -1).tolist()
    headings = categories
    if model.sums:
        reported, count = model.measurement.reported, len(results[0])
        headings = numbered(count, prefix=reported) if count > 1 else [reported]
    if fits_in_text(instance.A):
        items = numbered(instance.A.n, prefix="i")
        counts = [["pool", *headings], *([f"p{a}", *row] for a, row in enumerate(results, 1))]
    else:
        items, counts = numbered(instance.A.n), [headings, *results]
    write_table(folder / "counts.csv", counts)
    truth = {"item": items, "category": [categories[r] for r in instance.labels]}
    if instance.item_groups is not None:
        truth["group"] = [f"g{g + 1}" for g in instance.item_groups]
    write_table(folder / "truth.csv", [list(truth), *zip(*truth.values(), strict=True)])
    header = {"format": FORMAT, "version": VERSION, "pools": pools.name}
    settings = {"pi": instance.pi.tolist(), "alpha": instance.alpha, "seed": str(instance.seed)}
    settings |= {name: stored(value) for name, value in model.options.items()}
    if instance.noise:
        settings |= {"noise": instance.noise, "noise_law": instance.noise_law}
    write_text(folder / "instance.json", json.dumps(header | settings, indent=2) + "\n")
    for name in set(_POOLS) - {pools.name}:
        # The design of the instance that this one replaces.
        (folder / name).unlink(missing_ok=True)
    return pools, folder / "counts.csv"


def check_folder(folder: Path) -> None:
    """Refuse a folder in which saving would replace anything but an earlier, intact instance."""
    try:
        load_instance(folder)
        pools = read_versioned(folder / "instance.json", FORMAT, VERSION)["pools"]
        ours = {pools, *_FILES}
    except InputError:
        ours = set()
    paths = (folder / name for name in (*_FILES, *_POOLS))
    check_replaceable(paths, lambda path: path.name in ours)


def load_instance(directory: PathLike) -> Instance:
    """Open what `save_instance` or `simulate --save` wrote.

    Parameters
    ----------
    directory
        Where it was saved.

    Returns
    -------
    Instance
        With its true labels.

    Examples
    --------
    >>> _ = hqp.save_instance(hqp.random_instance(20, "1,1", 0.5), "saved")
    >>> hqp.load_instance("saved").A.shape
    (10, 20)
    """
    folder = Path(directory)
    fields = read_versioned(folder / "instance.json", FORMAT, VERSION)
    try:
        return _instance(folder, fields)
    except (OSError, LookupError, TypeError, ValueError, csv.Error) as error:
        raise InputError(f"the instance in {folder} is damaged: {error}") from None


def _instance(folder: Path, fields: JsonObject) -> Instance:
    """Load a saved instance. Its files are read as they were written, with no guessing."""
    keywords = {k: fields[k] for k in OF_AN_INSTANCE if k in fields}
    groups = Groups(fields["groups"]) if "groups" in fields else None
    model = checked_model(groups or fields["pi"], **keywords)
    design, measured = _design(folder / Path(fields["pools"]).name), model.setting
    counts, truth = _columns(folder / "counts.csv"), _columns(folder / "truth.csv")
    counts.pop("pool", None)
    labels = _numbers_in(truth["category"], "c", design.n, model.d)
    expected = model.measurement.results(design, labels)
    h = np.array(list(counts.values()), float).T.reshape(expected.shape)
    instance = instance_of(
        model,
        design,
        h if measured.noise or model.sums else as_histograms(h, design),
        labels,
        float(fields["alpha"]),
        int(fields["seed"]),
        _numbers_in(truth["group"], "g", design.n, len(groups.sizes)) if groups else None,
    )
    instance = replace(instance, pi=np.array(fields["pi"], float))
    # A law other than the Gaussian may have heavy tails.
    reach = 10 if measured.law == GAUSSIAN else 100 * math.sqrt(len(h))
    rounding = 1e-13 * design.n * np.abs(model.measurement.vectors).max()
    if (
        not np.abs(model.measurement.misses(h, design, labels)).max()
        <= reach * instance.count_error + rounding
    ):
        raise ValueError("its labels do not fit its counts")
    return instance


def _design(path: Path) -> Design:
    if path.suffix == ".npz":
        return as_design(read_array(path, ""))
    rows = [line.partition(b",")[2][::2] for line in path.read_bytes().splitlines()[1:]]
    return as_design([np.frombuffer(row, np.uint8) - ord("0") for row in rows])


def _columns(path: Path) -> dict[str, tuple[str, ...]]:
    headings, *rows = csv.reader(path.read_text("utf-8-sig").split())
    return dict(zip(headings, zip(*rows, strict=True), strict=True))


def _numbers_in(names: tuple[str, ...], prefix: str, n: int, most: int) -> Integers:
    """Turn a name such as c3, for each of the n items, into a number that counts from 0."""
    numbers = {name: k for k, name in enumerate(numbered(most, prefix=prefix))}
    if len(names) != n:
        raise ValueError(f"it has {n} items, but {len(names)} labels")
    return np.array([numbers[name] for name in names])
