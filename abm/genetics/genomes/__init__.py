"""How a gene pool holds its genes, passes them on and counts them."""
