"""Each model as its users run it today: in JAGS, with the paper's own latent variables."""
