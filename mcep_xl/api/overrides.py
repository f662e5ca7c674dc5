"""The reader words an override as the command line's flag. A program knows it by its name."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from mcep_xl.model.errors import Fault, InputError

_FLAG = re.compile(r"--set (\w+)(?:=(\w+))?")


def without_flags(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(_as_argument, texts))


def faults_without_flags(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    return tuple(
        replace(fault, message=_as_argument(fault.message), subject=_as_argument(fault.subject))
        for fault in faults
    )


@contextmanager
def errors_without_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(faults_without_flags(error.faults)) from None


def _as_argument(text: str) -> str:
    """``--set key=word`` becomes ``key="word"``."""
    return _FLAG.sub(lambda flag: f'{flag[1]}="{flag[2]}"' if flag[2] else flag[1], text)
