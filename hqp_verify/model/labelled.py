"""Mappings and pandas objects, read by their values and in the order that their labels mean."""

import numbers
from collections.abc import Collection, Iterable, Mapping, Set
from typing import Any

import numpy as np

from hqp_verify.errors import InputError


def is_pandas(value: object) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "to_numpy")


def by_label(pi: Any) -> dict[Any, Any] | None:
    """The entries of a mapping, a Series or a DataFrame of one row or column. Else None.

    Whole numbers as labels are the categories' numbers, and so set their order.
    """
    if is_pandas(pi):
        if pi.ndim == 2 and 1 not in pi.shape:
            raise InputError(f"a DataFrame as pi must have one row or one column, not {pi.shape}")
        series = pi
        if pi.ndim == 2:
            series = pi.iloc[0] if len(pi) == 1 else pi.iloc[:, 0]
        keys = series.index if series.index.is_unique else range(len(series))
        pi = dict(zip(keys, series.to_numpy(), strict=True))
    if not isinstance(pi, Mapping):
        return None
    return {key: pi[key] for key in (sorted(pi) if _are_numbers(pi) else pi)}


def _are_numbers(labels: Iterable[object]) -> bool:
    return all(isinstance(label, numbers.Integral | np.bool_) for label in labels)


def plain(values: Any, name: str) -> Any:
    """Turn a pandas object into an array. Refuses a mapping, and bytes."""
    if isinstance(values, Mapping | bytes):
        raise InputError(f"{name} must be a list or an array, not a {type(values).__name__}")
    if not is_pandas(values):
        return values
    if (array := values.to_numpy()).dtype != object:
        return array
    if values.isna().to_numpy().any():
        raise InputError(f"{name} has a missing entry")
    # Nullable columns come out as objects, which NumPy can type again.
    return np.array(array.tolist())


def listed_proportions(pi: object) -> list[Any]:
    if (entries := by_label(pi)) is not None:
        return list(entries.values())
    if isinstance(pi, Set):
        raise InputError("pi must be in order, and a set has none")
    try:
        return pi.split(",") if isinstance(pi, str) else list(plain(pi, "pi"))
    except TypeError:
        raise InputError("pi must be a list of proportions, such as 0.5,0.3,0.2") from None


def in_order_of(pi: object, X: Any) -> Any:
    """A DataFrame X with its rows and columns in one order: that of π's labels, if they match."""
    if not is_pandas(X) or X.ndim != 2 or not _same_labels(X.index, X.columns):
        return X
    labels = list(by_label(pi) or ())
    order = labels if _same_labels(labels, X.index) else list(X.index)
    return X.loc[order, order]


def matched_to(pi: object, other: object, name: str) -> Any:
    """Put `other`, which has an entry for each category, in the order of π's labels."""
    labels, entries = by_label(pi), by_label(other)
    if labels is None or entries is None:
        return other
    if _same_labels(labels, entries):
        return [entries[label] for label in labels]
    if _are_numbers(entries):
        return other
    raise InputError(f"the labels of {name} must be the categories {list(labels)!r:.200}")


def aligned(A: Any, h: Any, pi: object) -> tuple[Any, Any]:
    """h in the order of A's pools, and π in the order of h's categories, going by their labels."""
    if is_pandas(A) and is_pandas(h) and _same_labels(A.index, h.index):
        h = h.loc[A.index]
    if (entries := by_label(pi)) is None:
        return h, pi
    if is_pandas(h) and h.ndim == 2 and _same_labels(entries, h.columns):
        return h, [entries[name] for name in h.columns]
    # A Series is a sequence too. The order of a Counter's keys is an accident.
    unlabelled_counts = not is_pandas(h) or h.ndim == 1 or _are_numbers(h.columns)
    if not (_are_numbers(entries) or (is_pandas(pi) and unlabelled_counts)):
        raise InputError("the labels of pi must be the columns of h; or give pi as a list")
    return h, pi


def aligned_priors(A: Any, h: Any, item_pi: Any) -> Any:
    """Priors in the order of A's items and of h's categories, wherever their labels are those."""
    if is_pandas(item_pi) and is_pandas(A) and _same_labels(A.columns, item_pi.index):
        item_pi = item_pi.loc[A.columns]
    are_tables = all(is_pandas(each) and each.ndim == 2 for each in (h, item_pi))
    if are_tables and _same_labels(h.columns, item_pi.columns):
        item_pi = item_pi.loc[:, h.columns]
    return item_pi


def _same_labels(one: Collection[object], other: Collection[object]) -> bool:
    return len(set(one)) == len(one) == len(other) and set(one) == set(other)


def by_row(table: Any) -> Any:
    """A DataFrame as a mapping from each row's label to the row. Anything else is left alone."""
    if is_pandas(table) and table.ndim == 2:
        return dict(zip(table.index, table.to_numpy().tolist(), strict=True))
    return table
