"""Who may do what: permissions, scopes, and the principals that hold them."""
