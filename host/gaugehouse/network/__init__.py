"""The office's end of the uplink: keys, the receiver, and pushing over the air.

Start with `receiver`.
"""
