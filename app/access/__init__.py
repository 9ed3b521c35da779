"""Users, their tokens and passwords, and what each role may do."""
