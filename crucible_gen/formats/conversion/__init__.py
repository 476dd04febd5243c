"""What the writers share: where each state goes, and what a change of format loses."""
