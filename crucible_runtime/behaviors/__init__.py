"""Collecting and describing behaviors, and those that need no binding."""
