"""Every figure and page, a folder for each kind of result."""
