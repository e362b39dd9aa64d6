#!/usr/bin/env python3
"""The `meterbook` command, run from a checkout."""

from meterbook.cli import main

if __name__ == "__main__":
    main()
