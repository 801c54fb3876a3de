"""Results that the papers give in closed form, for their reports and claims."""
