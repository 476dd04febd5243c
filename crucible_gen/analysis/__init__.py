"""What can be found out about a chart without running it."""
