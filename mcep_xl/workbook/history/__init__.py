"""Past demand for the fit study, from a sheet or a text file, in any of the usual layouts."""
