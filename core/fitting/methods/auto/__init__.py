"""The default method, in `method.py`, and the stages that only it has."""
