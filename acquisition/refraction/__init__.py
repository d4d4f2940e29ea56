"""From a survey's shots to its near surface."""
