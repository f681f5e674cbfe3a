"""The objects of the problem, validated once: numbers, proportions, matrices, instances."""
