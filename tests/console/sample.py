"""A made-up platform with a month of traffic, built through the public API."""

import random
from datetime import UTC, datetime, timedelta

import time_machine

from tests.support.callers import created
from tests.support.provider import chat, error, usage

# Slug: provider, dollars a million tokens in and out, share of the calls.
MODELS = {
    "claude-sonnet-4-5": ("Anthropic", 3, 15, 5),
    "gpt-5": ("OpenAI", 1.25, 10, 5),
    "gemini-2.5-pro": ("Google", 1.25, 10, 3),
    "claude-haiku-4-5": ("Anthropic", 1, 5, 3),
    "gpt-5-mini": ("OpenAI", 0.25, 2, 4),
}

PLANS = {
    "starter": {"budget": {"max_usd": 4}, "markup_percent": 50, "rate_limits": {"rpm_limit": 60}},
    "business": {"budget": {"max_usd": 25}, "markup_percent": 30, "alert_percents": [50, 80]},
}
CUSTOMERS = {
    "Example Retail": "business",
    "Sample Logistics": "business",
    "Demo Clinic": "business",
    "Test Kitchen": "starter",
    "Mock Travel": "starter",
}
FEATURES = ("support", "support", "support", "search", "search", "summaries")


class Sample:
    def __init__(self, stack, provider):
        self.stack, self.provider = stack, provider
        self._today = datetime.now(UTC)
        with time_machine.travel(self._today - timedelta(days=40)):
            self.tenant = stack.new_tenant(name="Acme Support")
            self.tenant.fund(150)
            self._add_models()
            for slug, terms in PLANS.items():
                self.tenant.new_plan(slug, name=slug.title(), **terms)
            self.customers = [
                self.tenant.new_end_user(
                    external_id=f"cus_{1041 + at}", display_name=name, plan=plan
                )
                for at, (name, plan) in enumerate(CUSTOMERS.items())
            ]
        self._make_calls()

    def _add_models(self):
        admin, ids = self.stack.admin, {}
        for name in ("OpenAI", "Anthropic", "Google"):
            url = f"{self.provider.url}/v1"
            fields = {"slug": name.lower(), "name": name, "protocol": "openai", "base_url": url}
            ids[name] = created(admin.post("/v1/admin/providers", json=fields))["id"]
            self.tenant.add_provider_key(
                ids[name], "sk-a-made-up-sample-key-x7Qa", name="Production"
            )

        for slug, (name, price_in, price_out, _) in MODELS.items():
            prices = {"input_usd_per_mtok": price_in, "output_usd_per_mtok": price_out}
            config = {"provider_id": ids[name], "provider_model_id": slug, **prices}
            fields = {"slug": slug, "provider_configs": [config]}
            created(admin.post("/v1/admin/models", json=fields))

    def _make_calls(self):
        chance = random.Random(7)
        shares = [share for *_, share in MODELS.values()]
        for days_ago in range(29, -1, -1):
            moment = self._today - timedelta(days=days_ago, minutes=5)
            calls = (30 - days_ago) // 6 + (4 if moment.weekday() < 5 else 1)
            with time_machine.travel(moment):
                for _ in range(calls):
                    used = usage(chance.randint(20_000, 90_000), chance.randint(500, 3_000))
                    self.provider.enqueue(
                        error(400) if chance.random() < 0.01 else chat(usage=used)
                    )
                    [customer] = chance.choices(self.customers, [9, 6, 4, 2, 1])
                    customer.http.headers["tollgate-tags"] = f"feature={chance.choice(FEATURES)}"
                    customer.chat(chance.choices(list(MODELS), shares)[0])
                self.stack.settle()
        self.stack.run_background()
