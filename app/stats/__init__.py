"""Pure statistics: designs, the allocation rule, estimators and tests."""
