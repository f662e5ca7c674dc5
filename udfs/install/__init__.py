"""Building the add-in with its VBA, installing it, and finding out why it does not work."""
