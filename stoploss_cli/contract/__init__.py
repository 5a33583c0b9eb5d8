"""What is paid: terms per claim, layers, offers, and the positions that they leave each party."""
