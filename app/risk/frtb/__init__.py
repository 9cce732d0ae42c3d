"""Risk classes, and the internal-model charge of the Fundamental Review of the Trading Book."""
