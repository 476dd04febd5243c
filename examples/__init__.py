"""Small programs that use generated machines."""
