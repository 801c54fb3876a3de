"""The Mesa world of a food web: whoever has states is an agent, in exact continuous time."""
