"""From gaugings and surveys to a rating, and its checks. Start with `fitting`."""
