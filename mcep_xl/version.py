"""The release number, and the versions of the two file formats, which change independently."""

VERSION = "0.1.0"

WORKBOOK_FORMAT = 2
"""What ``mcep_format`` says in a new workbook. A workbook with a higher number is refused."""

JSON_FORMAT = 1
"""The ``"format"`` of every JSON document. It stays the same while keys are only added."""
