"""Result folders and the files in them, and users' text files."""
