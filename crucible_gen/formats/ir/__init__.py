"""The Crucible JSON IR."""
