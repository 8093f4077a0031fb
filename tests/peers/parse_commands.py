"""Prints each command of a JSON list that mecha cannot parse for a version of the game."""

import json
import sys

from mecha import DiagnosticError, Mecha

version, commands = sys.argv[1:]
parser = Mecha(version=version)
for command in json.loads(commands):
    try:
        parser.parse(command, using="command")
    except DiagnosticError:
        print(command)
