"""The build step: which charts to compile, and bringing their modules up to date."""
