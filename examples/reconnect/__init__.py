"""An asyncio client that reads lines from a TCP server, and reconnects with backoff."""
