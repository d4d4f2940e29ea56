"""The survey folder. Its format is described in docs/store.md."""

FORMAT_VERSION = 1
