"""Adding rendered sheets to a user's workbook file, while the rest of it stays as it is."""
