"""Stan programs and the engines that run them. Data in, draws out."""
