"""Integer maths and formats, the same on the logger and on the host. Start with `record`."""

RELEASE = "0.4.0"
