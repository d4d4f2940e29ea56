"""The plan, the store, shot and sounding control, running QC, telemetry and exports."""

VERSION = "0.1.0"
