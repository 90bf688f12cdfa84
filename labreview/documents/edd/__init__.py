"""Electronic data deliverables: flat CSV, EQuIS and WQX."""
