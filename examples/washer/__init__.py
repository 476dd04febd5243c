"""A washing machine: guards, hierarchy, history, a timer and a snapshot."""
