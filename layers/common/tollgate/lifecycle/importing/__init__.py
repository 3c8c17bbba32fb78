"""Importing end users from a spreadsheet or from JSON. The command line reads files with it too."""
