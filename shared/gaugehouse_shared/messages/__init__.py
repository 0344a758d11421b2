"""What crosses the cable and the network. Start with `frame`."""
