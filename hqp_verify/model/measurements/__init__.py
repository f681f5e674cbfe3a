"""What a pool reports: the sum of a vector for each of its items, with noise.

`histogram.py` is the paper's measurement and `sums.py` the general one. Both have `vectors`, with
a row for each category, `span`, the projector onto their differences, and `results`.
"""

from hqp_verify.model.measurements.histogram import Histogram
from hqp_verify.model.measurements.sums import Sums

Measurement = Histogram | Sums

__all__ = ["Histogram", "Measurement", "Sums"]
