"""Running QC: each shot is assessed alone, then judged beside the shots around it."""
