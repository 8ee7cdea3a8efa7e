"""The users' simulators: which there are, how they are doing, and what they are asked and answer."""
