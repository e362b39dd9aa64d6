"""Bill runs, bills, corrections, statements and reports."""
