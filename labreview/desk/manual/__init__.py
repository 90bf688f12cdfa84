"""The manual, served from the Markdown files that ship with labreview."""
