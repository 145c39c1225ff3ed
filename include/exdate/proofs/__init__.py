"""The proofs of a book, which a back office makes every evening before it uses the book.

| Proof                  | Module                                                                      |
| ---------------------- | --------------------------------------------------------------------------- |
| Terms carry over       | `terms` from book to book, and `listed` and `orders` against a step         |
| Positions roll forward | `holdings` for each account, and `positions` for the book as a whole        |
| Prices agree           | `prices` before a step, and `fixings`, `closes` and `market` after it       |
| The result adds up     | `result`                                                                    |

Whatever a proof finds is a `Difference`. Before a step, `exdate.actions.doubts` turns it into a doubt that holds the
action. After a step, `reconciliation` records it as a break. A proof that lacks its evidence has not passed, and
`evidence` keeps the reason.
"""
