"""The rendered API reference: Swagger UI, showing /openapi.json."""
