"""The keys that describe the contract: terms per claim, layers, offers and the quote."""
