"""Money: wallets, budgets, their ledgers, and the holds that keep calls within them."""
