"""Rules for Gaussian expectations. Nothing here knows of pooling."""
