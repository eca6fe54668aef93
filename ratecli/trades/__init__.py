"""Contract terms, formulas and resolved schedules."""
