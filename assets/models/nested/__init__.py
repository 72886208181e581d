"""What the models of units that lie one above another share."""
