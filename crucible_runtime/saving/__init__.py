"""Contexts, events, effects and instances to JSON values, and back."""
