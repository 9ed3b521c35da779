"""What every route shares: limits, errors, logs and metrics."""
