"""The panels of the page. Each makes its charts from a recording, or none if it does not apply."""
