"""The worksheet functions, and the solve that they share, which has a time limit of its own."""

from ..common import engine

engine.load()
