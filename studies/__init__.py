"""Impact studies and rate comparisons."""
