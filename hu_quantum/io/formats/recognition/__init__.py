"""Telling which format a file is in, and refusing one that cannot be told."""
