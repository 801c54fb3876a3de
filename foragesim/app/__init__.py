"""The teaching page: runs of the Mesa individuals are recorded here, and played in a browser."""
