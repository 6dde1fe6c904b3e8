"""Text files and tables, however people saved them. Nothing here knows of specs or records."""
