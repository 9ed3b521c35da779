"""A job queue in the database, for work too long for a request."""
