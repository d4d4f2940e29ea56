"""The `[mqtt]` table of the survey file."""

from processing.settings import Settings


class MqttSettings(Settings):
    """The MQTT broker and telemetry."""
