"""Source patterns, geophone arrays and trace mixers, as filters."""
