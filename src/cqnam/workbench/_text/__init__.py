"""Text in files, on a terminal and in labels."""
