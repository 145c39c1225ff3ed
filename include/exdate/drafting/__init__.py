"""Turn an announcement into a draft action file for a person to review.

`texts` reads prose, and `messages` reads MT564 and ISO 20022. Neither needs a home. `announcements` chooses between the
two, and is the only module that looks in the database, to find the registered action that a message is about. `marking`
shows where each drafted term stands in the announcement. Nothing in this package writes.
"""
