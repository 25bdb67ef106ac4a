"""Files: readers for problems, and the JSON documents that hold results and checkpoints."""
