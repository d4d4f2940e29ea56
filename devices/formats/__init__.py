"""Files that instruments and crews write."""
