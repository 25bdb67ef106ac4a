"""Where a run takes place. Each backend has a driver that joins it to a loop."""
