"""The sheets that calculate without the add-in, and what they are written with."""
