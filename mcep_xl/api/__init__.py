"""The front end for Python programs: what ``mcep_xl`` exports beyond the model's own types."""
