"""The guesser, for files that are in no plain form. It gains no new special case.

Start at `guess.py`, the only way in. Each possible reading collects weighted doubts, and in
`choice.py` the least doubtful wins, unless another comes close.
"""
