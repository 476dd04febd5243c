"""The planner and the loop of `xstate` semantics. Those of `scxml` extend them."""
