"""A trial's report and its plots."""
