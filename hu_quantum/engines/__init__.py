"""An engine joins a backend to a loop: classical, Aer or a device."""
