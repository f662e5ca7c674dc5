"""What each ribbon button does, and running a study with progress and a way to cancel it."""

from ..common import engine

engine.load()
