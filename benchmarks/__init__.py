"""Each job beside what a user would write for it. Run them with `make bench`."""
