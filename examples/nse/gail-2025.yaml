kind: special_dividend
underlying: GAIL
issuer: GAIL (India) Limited
amount: 6.50
ex_date: 2025-02-07
products: [futures, options]
