"""The `food-web` kind: any species, with their states and the events that befall them."""
