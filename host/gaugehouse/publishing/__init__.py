"""From a download to a record that can be published."""
