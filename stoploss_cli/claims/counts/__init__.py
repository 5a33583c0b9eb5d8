"""Laws of the number of claims, one to a file. `model.catalogue` names them."""
