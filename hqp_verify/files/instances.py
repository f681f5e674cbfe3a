"""Saved instances: a directory whose pools and counts `decode` reads (docs/formats.md)."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from hqp_verify.errors import InputError
from hqp_verify.files.designs import default_categories, default_items, fits_in_text, write_pools
from hqp_verify.files.output import write_table
from hqp_verify.files.pooled_data import read_pooled_data
from hqp_verify.files.roles.cells import numbered
from hqp_verify.model.instances import Instance
from hqp_verify.model.setting import UNCOUPLED, setting
from hqp_verify.runtime.storage import PathLike, read_versioned, write_text

FORMAT = "hqp-verify instance"
# Version 2 adds the noise, and 3 the coupling. An instance is written as the first that holds it.
VERSION = 3


def save_instance(instance: Instance, directory: PathLike) -> tuple[Path, Path]:
    """Write an instance as files that the command `decode` reads.

    Parameters
    ----------
    instance
        From `random_instance`.
    directory
        It is made if need be.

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
    folder, categories = Path(directory), default_categories(len(instance.pi))
    pools = write_pools(folder, instance.A, None)
    if fits_in_text(instance.A):
        items, rows = default_items(instance.A.n), enumerate(instance.h.tolist(), 1)
        counts = [["pool", *categories], *([f"p{a}", *row] for a, row in rows)]
    else:
        items, counts = numbered(instance.A.n), [categories, *instance.h.tolist()]
    write_table(folder / "counts.csv", counts)
    truth = zip(items, (categories[r] for r in instance.labels), strict=True)
    write_table(folder / "truth.csv", [("item", "category"), *truth])
    header = {"format": FORMAT, "version": 1, "pools": pools.name}
    settings = {"pi": instance.pi.tolist(), "alpha": instance.alpha, "seed": str(instance.seed)}
    if instance.noise:
        settings |= {"version": 2, "noise": instance.noise, "noise_law": instance.noise_law}
    if instance.coupling != UNCOUPLED:
        settings |= {"version": 3, "coupling": instance.coupling}
    write_text(folder / "instance.json", json.dumps(header | settings, indent=2) + "\n")
    return pools, folder / "counts.csv"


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
        measured = setting(
            fields.get("noise", 0), fields.get("noise_law", "gaussian"), fields.get("coupling")
        )
        files = folder / Path(fields["pools"]).name, folder / "counts.csv"
        data = read_pooled_data(
            *files, layout="matrix", count_error="auto" if measured.noise else 0
        )
        truth = dict(line.split(",") for line in (folder / "truth.csv").read_text().split())
        labels = np.array([data.categories.index(truth[item]) for item in data.items])
        settings = np.array(fields["pi"], float), float(fields["alpha"]), int(fields["seed"])
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"the instance in {folder} is damaged: {error}") from None
    instance = Instance(
        data.A, data.h, labels, *settings, float(measured.noise), measured.law, measured.coupling
    )
    residuals = data.h - data.A.histograms(labels, data.h.shape[1])
    if data.left_out or np.abs(residuals).max() > 10 * instance.count_error:
        raise InputError(f"the instance in {folder} is damaged: its labels do not fit its counts")
    return instance
