"""The DynamoDB table: scoped access, atomic writes, records and journals."""
