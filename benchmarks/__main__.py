"""``python -m benchmarks [NAME]...`` prints sections of docs/benchmarks.md, or all of the page."""

import io
import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

SECTIONS = (
    "quality",
    "networks",
    "inputs",
    "bound",
    "one_facility",
    "optima",
    "many_sites",
    "kernel",
    "work",
    "speed",
    "unused",
    "scaling",
    "alternatives",
    "multicut",
    "sampling",
    "batch",
)


def main() -> None:
    names = sys.argv[1:]
    if unknown := set(names) - {*SECTIONS, "paper", "heading"}:
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from {', '.join(SECTIONS)}, paper.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    for name in names or ("heading", *SECTIONS):
        section = _heading() if name == "heading" else import_module(f"benchmarks.{name}").run()
        print(section.strip(), end="\n\n", flush=True)


def _heading() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "highspy"))
    return (
        "# Benchmarks\n\n"
        '`pip install -e ".[test,benchmark]"`, then `python -m benchmarks`, prints this page. '
        f"Add names for only some sections: {', '.join(SECTIONS)}.\n\n"
        f"Measured on {os.cpu_count()} cores of {_processor()}, {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}. On a shared virtual machine, times "
        "can double from one run to the next, so trust the ratios more than the seconds."
    )


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    for line in info.read_text(encoding="utf-8").splitlines() if info.exists() else ():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor()


if __name__ == "__main__":
    main()
