"""Seeded random small jobs through the public `solve`, against brute force.

Only `running.py` imports the product. To add a source of distances, a constraint or a claim,
write one function and list it in `SOURCES`, `RULES` or `CLAIMS`.
"""
