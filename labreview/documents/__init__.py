"""Records in, bytes out: reports, electronic deliverables and the package."""
