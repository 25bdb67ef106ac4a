"""Pictures. Matplotlib is an extra, and loads only when something is drawn."""
