"""Reading the usage log and the audit trail, each of which is kept in two journals."""
