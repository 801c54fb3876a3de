"""The teaching page. Only `page`, `controls` and a running `server` need the `app` extra."""
