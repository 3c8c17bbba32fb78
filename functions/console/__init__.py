"""The web console: one page, the files that it loads, and signing in to it with OIDC."""
