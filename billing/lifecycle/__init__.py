"""A service's life."""
