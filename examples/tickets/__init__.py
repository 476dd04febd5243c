"""A status column on a SQLAlchemy model, moved only as the chart allows."""
