"""The readable engine: each animal is a Mesa agent. Start with `animal.py`."""
