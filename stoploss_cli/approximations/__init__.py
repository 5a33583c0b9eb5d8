"""The approximations and bounds, one file for each family. `registry` names them."""
