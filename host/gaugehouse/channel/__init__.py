"""Channel hydraulics from surveyed cross-sections. All in SI."""
