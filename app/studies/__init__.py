"""Simulation studies as stored jobs."""
