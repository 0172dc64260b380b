#!/usr/bin/env python
"""Django's entry point. Installed, it is the `smithlab` command."""

from labsite.cli import main

if __name__ == "__main__":
    main()
