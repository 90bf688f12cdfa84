"""The laboratory's own tables, from delimited text or a workbook."""
