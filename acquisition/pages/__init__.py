"""Pages: what each analysis shows, as data that the console and matplotlib both draw."""
