"""What install.cmd and install.command run. It needs nothing but the standard library."""

from pathlib import Path

SOURCE = Path(__file__).absolute().parents[1]
"""The unpacked folder, or the installed copy of the uninstaller."""


class Failure(Exception):
    """The message is for the user."""
