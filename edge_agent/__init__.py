"""The customer's side: the control law, and the agent that runs it on real equipment."""
