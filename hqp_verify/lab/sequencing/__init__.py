"""From sequenced pools to genotypes: the model of reads, its decoder, and the VCF that we write.

Start at `model.py`, and then `decoder.py`.
"""
