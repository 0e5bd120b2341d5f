"""Groups of people: their statistics and tables, drawing heads from one, and comparing them."""
