"""What a user's files of pools and of counts mean, once their layout is known.

Start at `plain.py`, which reads the plain forms literally.
"""
