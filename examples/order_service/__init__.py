"""The order flow as a durable service: it survives `kill -9`, and charges once."""
