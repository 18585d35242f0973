"""The one layer that reads tables and graphs. It yields instance JSON, not an `Instance`."""
