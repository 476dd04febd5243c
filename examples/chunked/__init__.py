"""A decoder for the chunked transfer coding of HTTP/1.1, fed in pieces of any size."""
