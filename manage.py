#!/usr/bin/env python
"""Django's commands on the data of `somnarium serve`. The same as `somnarium manage`."""

import sys

from somnarium_web.commands.cli import main

if __name__ == "__main__":
    sys.exit(main(["manage", *sys.argv[1:]]))
