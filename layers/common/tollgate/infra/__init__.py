"""The plumbing: AWS, the table, the cache, connections and Lambda's runtime."""
