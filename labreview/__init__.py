"""Gas chromatography runs, reviewed and signed."""

__version__ = "1.1.0"
