"""The console in a browser, read-only. Each visitor gets a console process of their own."""
