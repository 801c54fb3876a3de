"""A food web's derived or written model, as the analysis sees it."""
