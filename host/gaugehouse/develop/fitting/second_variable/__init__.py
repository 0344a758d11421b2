"""Fits what a fall, a rate of rise or a velocity adds to the stage. Start with `adjustment`."""
