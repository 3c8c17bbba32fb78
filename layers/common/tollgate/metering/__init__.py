"""What calls may use and did use: limits, money, usage, and the webhooks that report on them."""
