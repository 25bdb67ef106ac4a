"""Files: the formats that we read, and the results and checkpoints that we write."""
