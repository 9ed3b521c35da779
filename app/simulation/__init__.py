"""The compiled trial engine, and the studies and resampling tests that run on it."""
