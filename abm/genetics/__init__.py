"""Genes: where founders get them, how they pass on, and what can be measured from them."""
