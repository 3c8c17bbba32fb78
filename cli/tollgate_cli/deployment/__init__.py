"""The steps of `tollgate deploy`."""
