"""Instances that survive a crash."""
