"""Rate books: a utility's schedules and versions as one YAML file."""
