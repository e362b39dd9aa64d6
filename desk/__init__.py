"""The home page, lookup, account page, API, roles and sign-in."""
