"""Finds the faults of a record, corrects them and keeps approvals. Start with `mender`."""
