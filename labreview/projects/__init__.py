"""Projects, their SDGs and their samples."""
