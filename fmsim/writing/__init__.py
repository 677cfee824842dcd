"""Plans and results as files: JSON, CSV and workbooks."""
