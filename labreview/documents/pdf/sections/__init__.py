"""The chapters and forms of the summary report and the data package."""
