"""The MQTT broker and telemetry."""
