"""What a technician does at a station. Start with `technician`, and then `visit`."""
