"""The Mesa world of a community: every predator is an agent, in exact continuous time."""
