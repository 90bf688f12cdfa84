"""PDFs: the layout machinery, and in `reports.py` the two deliverables made with it."""
