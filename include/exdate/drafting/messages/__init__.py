"""The reader of depositories' messages: MT564, and ISO 20022 seev.031 and seev.039."""
