"""Collections of documents, searched by meaning."""
