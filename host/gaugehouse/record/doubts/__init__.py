"""What may be wrong with a record, and the flags that say so. Start with `flagging`."""
