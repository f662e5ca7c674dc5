import re

import pytest
from typer.main import get_command

from mcep_xl.cli.app import app
from tests.released.releases import run


@pytest.mark.parametrize("command", ["", *get_command(app).commands])
def test_help_names_no_python_type(command):
    text = run(*command.split(), "--help")
    assert "Usage" in text
    assert not re.findall(r"<[\w\[\]| ]+>", text)
