"""The Raspberry Shake's UDP datacast."""
