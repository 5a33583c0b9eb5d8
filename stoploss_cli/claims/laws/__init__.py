"""Continuous claim laws, one to a file. `model.catalogue` names them."""
