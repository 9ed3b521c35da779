"""The console: pages on the same services and permissions as the API."""
