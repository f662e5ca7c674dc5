"""``python installer ACTION``. A Python too old to read these files fails ``accepts``."""

import argparse
import io
import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).absolute().parents[1])

from installer import Failure, bundle, pythons, steps  # noqa: E402


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("installer")
    actions = parser.add_subparsers(dest="action", required=True)
    install = actions.add_parser("install", help="install or upgrade for this user")
    install.add_argument("--to", type=Path, metavar="FOLDER", help="make mcep-xl's folder in this")
    actions.add_parser("uninstall", help="remove what install made")
    accepts = actions.add_parser("accepts", help="exit with 0 if this Python can do an action")
    accepts.add_argument("purpose", choices=("install", "uninstall"))
    zipping = actions.add_parser("bundle", help="build the zip that installs with no network")
    zipping.add_argument("--system", choices=bundle.SYSTEMS, default="windows")
    zipping.add_argument("--python", nargs="+", default=["3.13"], metavar="3.N")
    zipping.add_argument("--python-setup", type=Path, metavar="EXE", help="python.org's installer")
    zipping.add_argument("--out", type=Path, default=Path("dist"), metavar="FOLDER")
    return parser


def main() -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    given = _parser().parse_args()
    try:
        if given.action == "accepts":
            return int(given.purpose == "install" and not pythons.is_suitable())
        if given.action == "install":
            return steps.install(given.to)
        if given.action == "uninstall":
            steps.uninstall()
        else:
            print("Wrote", bundle.build(given.system, given.python, given.python_setup, given.out))
    except (Failure, OSError) as error:
        print(f"\n{error}")
        return 1
    except KeyboardInterrupt:
        print("\nStopped.")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
