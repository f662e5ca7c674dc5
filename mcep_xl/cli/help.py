"""Help that does not name Python's types."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class _WithoutTypes:
    """Typer has no setting for this, and would show ``<bool>`` beside every flag."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters = super().get_params(ctx)  # type: ignore[misc]
        for parameter in parameters:
            parameter.display_type = lambda *_, **__: ""
        return parameters


class Command(_WithoutTypes, TyperCommand):
    pass


class Group(_WithoutTypes, TyperGroup):
    pass
