"""Which columns hold what: their names, their units and the engines that they belong to."""
