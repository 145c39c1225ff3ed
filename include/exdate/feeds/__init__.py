"""Takes in what the clearing system sends each day: `tables` reads its files, and `deliveries` loads them.

`problems` lists the deliveries that need a person, and `season` registers actions from a vendor's sheet. A delivery may
wait for an action's steps, or have an action's suspension applied to it, so this package may use `actions`.
"""
