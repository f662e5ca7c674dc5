"""What a ribbon button starts: ``python -m mcep_udfs REQUEST``."""

import sys

from .common import process


def main(request: str) -> None:
    """The request is three lines as hexadecimal UTF-16: action, which Excel, workbook."""
    try:
        from .buttons.actions import press

        action, excel, book_name = bytes.fromhex(request).decode("utf-16-be").split("\n", 2)
        press(action, excel, book_name)
    except Exception as error:
        process.show_message(
            f"The button failed. Run mcep-xl doctor.\n\n{process.log_failure(error)}"
        )


if __name__ == "__main__":
    process.detach()
    main(sys.argv[1])
