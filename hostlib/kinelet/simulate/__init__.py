"""A simulated body, its sensors' errors, and chips modelled at register level."""
