"""Gathering what is wrong with a workbook, so that all of it is reported at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from mcep_xl.model.errors import Fault, InputError, without_repeats

T = TypeVar("T")

_MOST_FAULTS = 200
_MOST_FAULTS_IN_A_NOTE = 3


class FaultLog:
    """Faults stop the run. Notes are shown with its results.

    ``study`` is the one that the inputs are read for. Faults in what only other studies use are
    turned into notes, and kept in ``set_aside`` by study.
    """

    def __init__(self, study: str = "solve") -> None:
        self.study = study
        self.faults: list[Fault] = []
        self.set_aside: dict[str, list[Fault]] = {}
        self._remarks: list[Fault] = []

    @property
    def notes(self) -> list[str]:
        return [str(remark) for remark in without_repeats(self._remarks)]

    def add(self, fault: Fault) -> None:
        self.faults.append(fault)
        if len(self.faults) >= _MOST_FAULTS:
            raise _TooManyFaults([*self.faults, Fault("Checking stopped here. There may be more.")])

    def note(self, remark: Fault | str) -> None:
        self._remarks.append(Fault(remark) if isinstance(remark, str) else remark)

    @contextmanager
    def collecting(self, studies: tuple[str, ...] = ()) -> Iterator[None]:
        """Record an ``InputError`` and carry on. ``studies`` are those that use these inputs."""
        start, needed = len(self.faults), not studies or self.study in studies
        try:
            yield
        except _TooManyFaults:
            if needed:
                raise
        except InputError as error:
            self.faults.extend(error.faults)
        if not needed:
            for fault in without_repeats(self.faults[start:])[:_MOST_FAULTS_IN_A_NOTE]:
                self.note(f"To mend before you run {studies[0]}: {fault}")
            for study in studies:
                self.set_aside.setdefault(study, []).extend(self.faults[start:])
            del self.faults[start:]

    def attempt(self, studies: tuple[str, ...], read: Callable[[], T]) -> T | None:
        """What ``read`` returns, or None if it found any fault."""
        before = len(self.faults)
        with self.collecting(studies):
            result = read()
            if len(self.faults) == before:
                return result
        return None

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(dict.fromkeys(self.faults))


class _TooManyFaults(InputError):
    """Ends the checking of a table that is wrong throughout."""
