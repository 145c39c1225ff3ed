"""What exdate writes for people and for other systems."""
