"""The console's screens. Each module offers one `PANE`, a subclass of `tui.pane.Pane`."""
