"""What a model is: the schema, loading, decision rules and the table of transitions."""
