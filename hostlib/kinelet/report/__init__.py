"""The HTML report, and the workbench's plots."""
