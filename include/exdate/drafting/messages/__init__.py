"""Read a depository's message (MT564, or ISO 20022 seev.031 and seev.039) into a draft action file."""
