"""Each format's reader, which gives a `Chart`, and its writer."""
