"""The guesser, for files that are in no plain form. It gains no new special case.

Start at `choice.py`, whose `guess` is the only way in. Each possible reading collects weighted
doubts. The least doubtful wins, unless another comes close.
"""
