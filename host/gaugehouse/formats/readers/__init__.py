"""One reader for each kind of file that a user gives. Start with `stage_files`."""
