"""An order flow: typed payloads, a service, a timer and a retry limit."""
