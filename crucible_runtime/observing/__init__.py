"""What watches or rehearses a step. A plain instance loads none of it."""
