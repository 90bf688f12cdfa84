"""The paragraphs that `narrative.py` drafts."""
