"""The REST API, under /api/v1/. `base` has what every route shares, and `urls` lists them."""
