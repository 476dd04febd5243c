"""XState v5 machine configs, as JSON."""
