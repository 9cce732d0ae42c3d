"""The types of instrument, one module each. `specs.py` lists them."""
