"""The stored form of a model call: one row that is its log row, ledger rows and audit row."""
