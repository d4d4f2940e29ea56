"""The ABEM Terrameter SAS 1000 and SAS 4000, over RS-232."""
