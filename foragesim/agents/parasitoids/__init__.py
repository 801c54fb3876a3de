"""Hosts that each have their own risk of attack, and the parasitoids that attack them."""
