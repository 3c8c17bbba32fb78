"""OpenTelemetry traces: noted cheaply during a request, and sent once its reply has gone."""
