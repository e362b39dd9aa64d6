"""A tariff in words: what its fields are called, its parts as a rate sheet prints them, and how two versions differ."""
