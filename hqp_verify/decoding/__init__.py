"""From pools to labels: AMP and its kernels, and experiments on random pools.

Start at `algorithms/decoder.py`.
"""
