"""Reading and writing text files: YAML, spreadsheets and graphs."""
