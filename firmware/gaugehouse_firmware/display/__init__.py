"""The optional display, which is loaded at a press of the button. Start with `viewing`."""
