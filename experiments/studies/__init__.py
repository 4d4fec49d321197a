"""The papers and the studies, a folder for each, written as a user could write them."""
